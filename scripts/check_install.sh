#!/bin/sh
# Builds the sdist, and a wheel from it, out of the last commit. Then installs the wheel, the sdist
# and the git URL, each in a new environment outside the checkout, and runs the main jobs there.
# PYTHON and CC choose the interpreter and the compiler.
set -eu

python=${PYTHON:-python3}
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git clone -q "$checkout" clone
"$python" -m venv builder
builder/bin/pip install -q build twine
builder/bin/python -m build --outdir dist clone > build.log 2>&1 || { cat build.log; exit 1; }
builder/bin/twine check --strict dist/*

for source in dist/*.whl dist/*.tar.gz "git+file://$scratch/clone"; do
    echo "== $source"
    "$python" -m venv --clear user
    user/bin/pip install -q --no-cache-dir "$source"
    user/bin/python clone/scripts/smoke_test.py
done
