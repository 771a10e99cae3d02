"""Build robocontrol_ros, under colcon or pip."""

import gc
import hashlib
import itertools
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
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
FLAGS = ['-g0', '-fno-math-errno', '-fno-wrapv', '-fstrict-aliasing', '-Wno-all']
# Most of a kernel's C is glue to Python, which is slow to optimise and no faster for it. Only these gain beyond -O1.
OPTIMISATION = {} if CHECK_BOUNDS else {'dynamics': ['-O2'], 'ilqr': ['-O2', '-ftree-vectorize']}
DIRECTIVES = {
    'language_level': 3,
    'boundscheck': CHECK_BOUNDS,
    'wraparound': False,
    'initializedcheck': CHECK_BOUNDS,
    'cdivision': True,
    # Each of these would add code that the kernels have no use for, and that takes long to compile.
    'auto_pickle': False,
    'binding': False,
    'optimize.unpack_method_calls': False,
    'emit_code_comments': False,
}


class BuildKernels(build_ext):
    """Translate each kernel that has changed to C, and compile it while the next ones are translated.

    Cython runs here and not at import, because colcon parses what setup.py prints.
    """

    def run(self):
        if getattr(self, 'editable_mode', False):
            self.build_temp = 'build/editable'  # In pip's own folder, which is new each time, nothing could be reused.
        gc.disable()  # Collecting garbage takes a third of Cython's time.
        super().run()

    def build_extensions(self):
        stale = [kernel for kernel in self.extensions if self.force or not self.is_built(kernel)]
        stale.sort(key=lambda kernel: -os.path.getsize(kernel.sources[0]))  # So that the cores finish together.
        finished = itertools.count(1)

        def compile_and_report(kernel, source):
            self.compile(kernel, source)
            # scripts/environment.sh shows these lines. One write, as other threads print too.
            print(f'built kernel {next(finished)} of {len(stale)}\n', end='', flush=True)

        with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
            for job in [pool.submit(compile_and_report, kernel, self.translate(kernel)) for kernel in stale]:
                job.result()
        for kernel in self.extensions:
            installed = Path(self.get_ext_fullpath(kernel.name))
            installed.parent.mkdir(parents=True, exist_ok=True)
            installed.unlink(missing_ok=True)  # Writing over it would crash a program that has it loaded.
            shutil.copy(self.library(kernel), installed)

    def translate(self, kernel):
        import Cython
        from Cython.Build import cythonize
        from Cython.Compiler import Errors

        directives = dict(DIRECTIVES)
        if int(Cython.__version__.split('.')[0]) >= 3:
            # Humble's Cython has no `noexcept`; without this, Cython 3 takes the GIL after each call.
            directives['legacy_implicit_noexcept'] = True
            Errors.LEVEL = 3  # Or it remarks on that for every function.
        options = {'build_dir': self.build_temp, 'compiler_directives': directives, 'force': True, 'quiet': True}
        return cythonize(kernel.sources, **options)[0].sources[0]

    def compile(self, kernel, source):
        library = self.library(kernel)
        library.with_suffix('.digest').unlink(missing_ok=True)
        objects = self.compiler.compile([source], self.build_temp, extra_postargs=kernel.extra_compile_args)
        self.compiler.link_shared_object(objects, str(library), extra_postargs=kernel.extra_link_args)
        library.with_suffix('.digest').write_text(self.digest(kernel))

    def library(self, kernel):
        return Path(self.build_temp, self.get_ext_filename(kernel.name))

    def digest(self, kernel):
        """Of all that goes into a kernel."""
        import Cython

        texts = [Path(path).read_bytes() for path in kernel.sources + kernel.depends]
        tools = Cython.__version__, DIRECTIVES, self.compiler.compiler_so, kernel.extra_compile_args
        return hashlib.sha256(repr((texts, tools)).encode()).hexdigest()

    def is_built(self, kernel):
        record = self.library(kernel).with_suffix('.digest')
        return self.library(kernel).exists() and record.exists() and record.read_text() == self.digest(kernel)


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
            depends=sorted(glob(f'{PACKAGE}/kernels/*.pxd')),
            extra_compile_args=[*OPTIMISATION.get(Path(source).stem, ['-O1']), *FLAGS, *SANITIZER],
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
