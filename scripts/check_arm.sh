#!/bin/sh
# Builds the kernels for 64-bit ARM on an x86-64 Debian, checks that their inner loops use NEON,
# and runs tests under emulation. Arguments go to pytest; without any, the kernels and the models
# are tested. It needs the environment of `make test`, and
#   apt-get install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
# Everything else is unpacked into ARM_FOLDER, and only what has changed is built again.
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
python=$checkout/.venv/bin/python
folder=${ARM_FOLDER:-$checkout/build/arm}
root=$folder/root
version=$("$python" -c 'import sys; print("%d.%d" % sys.version_info[:2])')

# With a state of its own, apt leaves the packages of this machine as they are.
arm_apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::Cache="$folder/apt" \
        -o Dir::State="$folder/apt" -o Dir::State::status=/dev/null -o Debug::NoLocking=1 "$@"
}

unpack_python() {
    mkdir -p "$folder/apt/lists/partial" "$folder/apt/archives/partial" "$root"
    arm_apt update
    arm_apt install -y --download-only --no-install-recommends \
        "python$version" "libpython$version-dev" libstdc++6
    for package in "$folder"/apt/archives/*.deb; do dpkg -x "$package" "$root"; done
    "$checkout/.venv/bin/pip" install -q --no-compile --target "$folder/site" \
        --only-binary :all: --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        -c "$checkout/constraints.txt" click numpy pandas pyreadstat python-calamine rich scipy \
        threadpoolctl hypothesis mpmath pytest
    # Under emulation Python would take ten times as long over this.
    "$python" -m compileall -qq -x '/tests?/' "$folder/site" "$root/usr/lib/python$version" || true
    # It stands for the interpreter, also where a test starts another process.
    cat > "$folder/python" <<END
#!/bin/sh
unset PYTHONDONTWRITEBYTECODE
export PYTHONHOME="$root/usr" PYTHONPATH="$folder/site" OPENBLAS_NUM_THREADS=1
exec qemu-aarch64 -cpu neoverse-n1 -L "$root" -0 "\$0" "$root/usr/bin/python$version" "\$@"
END
    chmod +x "$folder/python"
}

copy_sources() {
    mkdir -p "$folder/tree"
    ln -sfn "$checkout/../shared" "$folder/shared"  # where the tests look for reference data
    git -C "$checkout" ls-files -z | tar -c -C "$checkout" --null -T - | tar -x -C "$folder/tree"
    "$python" -m compileall -q "$folder/tree/pystatml"
}

# The compiler's report of the loops that it vectorized is kept beside each object file.
build_kernels() {
    _PYTHON_HOST_PLATFORM=linux-aarch64 CC=aarch64-linux-gnu-gcc \
        LDSHARED="aarch64-linux-gnu-gcc -shared" \
        CFLAGS="$("$python" -c 'import sysconfig; print(sysconfig.get_config_var("OPT"))') \
            -I$root/usr/include/python$version -idirafter $root/usr/include \
            -fdump-tree-vect-optimized" \
        SETUPTOOLS_EXT_SUFFIX=.so "$python" setup.py -q build_ext --inplace
}

[ -x "$folder/python" ] || unpack_python
copy_sources
cd "$folder/tree"
build_kernels
"$python" scripts/list_vectorized_loops.py
[ $# -gt 0 ] || set -- tests/numerics tests/models
"$folder/python" -m pytest -q "$@"
