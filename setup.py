"""Build robocontrol_ros, under colcon or pip."""

import os
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

PACKAGE = 'robocontrol_ros'
NODES = [
    'arm_identifier',
    'arm_simulator',
    'arm_viewer',
    'ilqr_controller',
    'impedance_controller',
    'joint_pd_controller',
    'osc_controller',
    'point_attractor',
    'target_handle',
    'target_sequence',
]
# Index checks on arrays, and AddressSanitizer for raw pointers.
CHECK_BOUNDS = os.environ.get('ROBOCONTROL_CHECK_BOUNDS') == '1'
SANITIZER = ['-fsanitize=address'] if CHECK_BOUNDS else []
FLAGS = ['-g0', '-fno-math-errno', '-fno-wrapv', '-Wno-unused-function']


class BuildKernels(build_ext):
    """Run Cython at build time: colcon parses what setup.py prints, so it cannot run at import."""

    def build_extensions(self):
        import Cython
        from Cython.Build import cythonize
        from Cython.Compiler import Errors

        directives = {
            'language_level': 3,
            'boundscheck': CHECK_BOUNDS,
            'wraparound': False,
            'initializedcheck': CHECK_BOUNDS,
            'cdivision': True,
            'auto_pickle': False,
        }
        if int(Cython.__version__.split('.')[0]) >= 3:
            # Humble's Cython has no `noexcept`; without this, Cython 3 takes the GIL after each call.
            directives['legacy_implicit_noexcept'] = True
            Errors.LEVEL = 3  # Or it remarks on that for every function.
        generated = cythonize(self.extensions, build_dir=self.build_temp, compiler_directives=directives, quiet=True)
        for extension, translated in zip(self.extensions, generated):
            extension.sources = translated.sources
        self.parallel = self.parallel or min(4, os.cpu_count() or 1)
        super().build_extensions()


setup(
    name=PACKAGE,
    version='0.1.0',
    description='Torque control of any URDF arm on ROS 2: joint PD, operational space and impedance control, and iLQR.',
    maintainer='robocontrol_ros maintainers',
    maintainer_email='maintainers@robocontrol-ros.example',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=[PACKAGE, f'{PACKAGE}.*']),
    package_data={PACKAGE: ['py.typed'], f'{PACKAGE}.kernels': ['*.pyi']},
    ext_modules=[
        Extension(
            f'{PACKAGE}.kernels.{Path(source).stem}',
            [source],
            depends=glob(f'{PACKAGE}/kernels/*.pxd'),
            extra_compile_args=['-O1' if CHECK_BOUNDS else '-O3', *FLAGS, *SANITIZER],
            extra_link_args=SANITIZER,
        )
        for source in sorted(glob(f'{PACKAGE}/kernels/*.pyx'))
    ],
    cmdclass={'build_ext': BuildKernels},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{PACKAGE}']),
        (f'share/{PACKAGE}', ['package.xml']),
        (f'share/{PACKAGE}/launch', glob('launch/*.launch.py')),
        (f'share/{PACKAGE}/config', glob('config/*')),
        (f'share/{PACKAGE}/urdf', glob('urdf/*.urdf')),
    ],
    install_requires=['numpy>=1.21', 'scipy>=1.8', 'PyYAML', 'xacro', 'matplotlib', 'tqdm', 'numpy-stl', 'pycollada'],
    extras_require={
        'standalone': ['ros-rclpy[fastrtps]==9.1.2', 'ros-common-interfaces==5.5.1'],
        'view': ['viser>=1.1,<2', 'trimesh'],
        'spiking': ['nengo>=4.0'],
        'test': ['pytest', 'hypothesis', 'psutil'],
        # Independent answers for tests and benchmarks. Crocoddyl 3.2.1 crashes with Pinocchio 4.1.
        'peers': ['pin==4.0.0', 'libpinocchio==4.0.0', 'crocoddyl==3.2.1', 'example-robot-data==5.0.0', 'mujoco'],
        'dev': ['ruff==0.17.*', 'mypy==2.5.*', 'cython-lint==0.22.*', 'types-PyYAML', 'catkin_pkg', 'playwright'],
    },
    entry_points={
        'console_scripts': [
            f'robocontrol = {PACKAGE}.cli.main:main',
            *(f'{node} = {PACKAGE}.nodes.executables:{node}' for node in NODES),
        ]
    },
    zip_safe=False,
)
