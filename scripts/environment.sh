# Sourced by `run` and `test`. `prepare EXTRA...` makes .venv if need be, installs the package with those extras, and
# sets $root and $venv. It does nothing when neither the kernels nor the extras have changed.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

fail() {
  echo "error: $*" >&2
  exit 1
}

prepare() {
  local python=${PYTHON:-python3} extras=("$@") options=() stamp extra missing=
  command -v "$python" >/dev/null || fail "$python is not installed; on Debian or Ubuntu: sudo apt install python3-venv"
  if [ -n "${ROS_DISTRO:-}" ] && (cd / && "$python" -c 'import rclpy' 2>/dev/null); then
    venv=$root/.venv-$ROS_DISTRO  # Where ROS is sourced, use its rclpy.
    options=(--system-site-packages)
  else
    extras+=(standalone)
  fi
  # A marker that is inherited from another environment would keep the rclpy wheels from setting their library path.
  unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

  stamp=$({ echo "$root"; cat "$root"/setup.py "$root"/pyproject.toml "$root"/robocontrol_ros/kernels/*.p{yx,xd}; } | cksum)
  exec 9<"$root/setup.py"
  flock 9  # Two first runs at once would spoil each other's installation.
  for extra in core "${extras[@]}"; do
    [ "$(cat "$venv/installed-$extra" 2>/dev/null)" = "$stamp" ] || missing=yes
  done
  compgen -G "$root/robocontrol_ros/kernels/dynamics.*.so" >/dev/null || missing=yes
  if [ -n "$missing" ]; then
    install "$python" "$(IFS=,; echo "${extras[*]}")" "${options[@]}"
    for extra in core "${extras[@]}"; do echo "$stamp" >"$venv/installed-$extra"; done
  fi
  exec 9<&-
}

install() {
  local python=$1 extras=$2 compiler=${CC:-cc}
  shift 2
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' || fail "Python 3.10 or later is needed; name one in PYTHON"
  command -v "${compiler%% *}" >/dev/null ||
    fail "the kernels need a C compiler; on Debian or Ubuntu: sudo apt install build-essential python3-dev"
  "$python" -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' ||
    fail "the kernels need Python's headers; on Debian or Ubuntu: sudo apt install python3-dev"
  echo "Setting up ${venv#"$root"/}; this takes a few minutes, once." >&2
  if [ ! -x "$venv/bin/pip" ] || [ ! -e "$venv/installed-core" ] || ! "$venv/bin/pip" --version >/dev/null 2>&1; then
    "$python" -m venv --clear "$@" "$venv" >/dev/null ||
      fail "cannot make a virtual environment; on Debian or Ubuntu: sudo apt install python3-venv"
    touch "$venv/COLCON_IGNORE"
  fi
  if ! (cd "$root" && "$venv/bin/python" -m pip install --editable ".${extras:+[$extras]}") >"$venv/install.log" 2>&1; then
    tail -n 20 "$venv/install.log" >&2
    fail "pip failed; its whole output is in $venv/install.log"
  fi
}
