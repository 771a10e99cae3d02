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
  if [ -e "$venv/installed-core" ]; then
    echo "Updating ${venv#"$root"/}, for changed kernels or more packages." >&2
  else
    echo "Setting up ${venv#"$root"/}. This takes a minute or two, once." >&2
  fi
  if [ ! -x "$venv/bin/pip" ] || [ ! -e "$venv/installed-core" ] || ! "$venv/bin/pip" --version >/dev/null 2>&1; then
    echo "  making the environment" >&2
    "$python" -m venv --clear "$@" "$venv" >/dev/null ||
      fail "cannot make a virtual environment; on Debian or Ubuntu: sudo apt install python3-venv"
    touch "$venv/COLCON_IGNORE"
  fi
  touch "$venv/install-began"
  if ! (
    set -o pipefail
    cd "$root"
    # With --verbose, pip passes on what setup.py prints.
    "$venv/bin/python" -m pip install --verbose --editable ".${extras:+[$extras]}" 2>&1 |
      tee "$venv/install.log" | show_progress >&2
  ); then
    grep -E '\.(pyx|pxd|[ch]):[0-9]+:[0-9]+: ' "$venv/install.log" | grep -vE 'warning:|note:' | head -n 5 >&2 || true
    tail -n 20 "$venv/install.log" >&2
    fail "pip failed; its whole output is in $venv/install.log"
  fi
}

# Read pip's output, and say which stage it is at and how far it has come.
show_progress() {
  local line stage='fetching the build tools' count= found=0 wanted=() shown_stage= shown_at=0
  SECONDS=0
  while IFS= read -r -t 1 line || [ $? -gt 128 ]; do  # The second is a time-out, which keeps the clock going.
    case $line in
      'Collecting '*) stage='downloading the packages' count="$((++found)) so far, " ;;
      'Building wheels '*) stage='compiling the kernels' count= ;;
      *'built kernel '*) count="${line#*built kernel }, " ;;
      'Installing collected packages: '*) stage='installing the packages' && read -ra wanted <<<"${line#*: }" ;;
    esac
    [ ${#wanted[@]} = 0 ] || count="$(count_installed) of ${#wanted[@]}, "
    # A terminal gets one line for each stage, and anything else a new line every five seconds.
    if [ -t 1 ]; then
      [ "$stage" = "${shown_stage:-$stage}" ] || echo
      printf '\r  %-60s' "$stage ($count$SECONDS s)"
    elif [ "$stage" != "$shown_stage" ] || ((SECONDS >= shown_at + 5)); then
      echo "  $stage ($count$SECONDS s)"
      shown_at=$SECONDS
    fi
    shown_stage=$stage
  done
  [ ! -t 1 ] || echo
}

# pip does not say how far it is with installing, but each package leaves a record.
count_installed() {
  find "$venv"/lib/python*/site-packages -maxdepth 1 -name '*.dist-info' -newer "$venv/install-began" 2>/dev/null | wc -l
}
