# What .ci/run and .ci/release share. Each sets `stages`, defines stage_NAME, and calls `main "$@"`.
#
#   RATEVOL_CI_DIR   keep environments and builds in this folder, outside the tree, for later calls
#   RATEVOL_SHARED   the public data files (default: ../shared)
#   PYTHON           the interpreter to start from (default: python3)

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
python=${PYTHON:-python3}

if [[ -n ${RATEVOL_CI_DIR:-} ]]; then
    work=$(realpath -m "$RATEVOL_CI_DIR")
    mkdir -p "$work"
else
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
fi
# What is built from the sdist belongs to one commit, because an sdist holds only what is committed.
built=$work/$(git rev-parse --short HEAD)
tools=$work/tools/bin
strict=(-Dwerror=true)

export RATEVOL_SHARED=${RATEVOL_SHARED:-$(dirname "$root")/shared}
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_PROGRESS_BAR=off MPLBACKEND=Agg
# Without cached bytecode, every process that a test starts would compile pandas and scipy anew.
unset PYTHONPATH PYTHONDONTWRITEBYTECODE RATEVOL_ISA

fail() {
    echo "error: $*" >&2
    exit 1
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local log
    log=$(mktemp "$work/log.XXXXXX")
    "$@" >"$log" 2>&1 || { cat "$log"; fail "$*"; }
    rm "$log"
}

# need COMMAND PACKAGE...: installs the Debian packages if the command is absent.
need() {
    command -v "$1" >/dev/null && return
    quietly apt-get update
    quietly apt-get install -y --no-install-recommends "${@:2}"
}

# environment FOLDER PYTHON REQUIREMENT...: a new virtual environment with these installed.
environment() {
    "$2" -m venv --clear "$1"
    quietly "$1/bin/pip" install --no-compile "${@:3}"
}

# The linters, the packaging tools, and all that the build and the tests need, but no ratevol.
make_tools() {
    local wanted
    wanted=$("$python" .ci/requirements.py build test lint && printf '%s\n' build auditwheel \
        abi3audit patchelf ninja)
    [[ -f $work/tools.txt && $wanted == "$(<"$work/tools.txt")" ]] && return
    environment "$work/tools" "$python" -r <(echo "$wanted")
    echo "$wanted" >"$work/tools.txt"
}

# Sets `sdist`, and `source`, where it is unpacked.
make_sdist() {
    make_tools
    source=$built/source
    if [[ ! -d $source ]]; then
        git diff --quiet HEAD || echo "note: the sdist leaves out what is not committed"
        PATH=$tools:$PATH quietly python -m build --sdist --no-isolation --outdir "$built" .
        mkdir "$source"
        tar -xzf "$built"/*.tar.gz -C "$source" --strip-components=1
    fi
    sdist=$(echo "$built"/*.tar.gz)
}

# build NAME MESON_OPTION...: builds a wheel from the sdist, and installs it into $built/NAME/site.
build() {
    make_sdist
    local folder=$built/$1 options=("${@:2}")
    [[ -d $folder/site ]] && return
    rm -rf "$folder"
    PATH=$tools:$PATH quietly python -m build --wheel --no-isolation --outdir "$folder" \
        "-Cbuild-dir=$source/build/$1" "${options[@]/#/-Csetup-args=}" "$source"
    quietly "$tools/pip" install --no-deps --no-index --target "$folder/site" "$folder"/*.whl
}

# Sets `wheel`: built from the sdist with warnings as errors, and tagged by auditwheel.
make_wheel() {
    build gcc "${strict[@]}"
    [[ -d $built/manylinux ]] ||
        PATH=$tools:$PATH quietly auditwheel repair --strip -w "$built/manylinux" "$built"/gcc/*.whl
    wheel=$(echo "$built"/manylinux/*.whl)
}

# kernel_tests NAME [VARIABLE=VALUE...]: tests/kernels on a build, under each instruction set.
kernel_tests() (
    local run=(env "PYTHONPATH=$built/$1/site" "${@:2}") supported isa
    cd "$source"
    supported=$("${run[@]}" "$tools/python" -c \
        'from ratevol._kernels import isa; print(*isa.SUPPORTED)')
    for isa in $supported; do
        echo "-- $isa"
        # A sanitizer reports straight to the descriptor, which pytest must therefore leave alone.
        "${run[@]}" "RATEVOL_ISA=$isa" "$tools/python" -m pytest -q --capture=sys tests/kernels
    done
)

# runs ENVIRONMENT: the installed command fits, saves and forecasts, in an empty folder.
runs() (
    cd "$(mktemp -d "$work/empty.XXXXXX")"
    "$1/bin/ratevol" fit --save bill.json | grep Log-likelihood
    "$1/bin/python" -m ratevol forecast bill.json >/dev/null
)

# from_readme END: the one-line command in README.md that ends so, in a fresh clone.
from_readme() (
    local line
    line=$(grep -m1 "&& $1\$" README.md) || fail "the README has no command that ends with $1"
    rm -rf "$work/readme"
    git clone --quiet . "$work/readme/ratevol"
    cd "$work/readme/ratevol"
    echo "$line"
    PIP_QUIET=1 bash -c "$line"
)

main() {
    local stage start
    for stage in "$@"; do
        declare -F "stage_$stage" >/dev/null || fail "no stage $stage; there are ${stages[*]}"
    done
    (($#)) || set -- "${stages[@]}"
    while (($#)); do
        echo "== $1"
        start=$SECONDS
        "stage_$1"
        # Nothing follows the last stage, so that the output ends with its verdict.
        (($# == 1)) || echo "== $1 passed in $((SECONDS - start)) s"
        shift
    done
}
