#!/usr/bin/env bash
# Run the tests on the lowest versions that pyproject.toml declares, in a temporary environment.
# Use the lowest Python too, as `python3` or in PYTHON. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"${PYTHON:-python3}" -m venv "$folder"
source "$folder/bin/activate"
pip install -q uv
uv pip install -q --resolution lowest-direct --only-binary :all: -r pyproject.toml --extra dask
# The test tools declare no lowest version, so they come at the newest that leaves the rest alone.
uv pip freeze -q > "$folder/lowest.txt"
uv pip install -q --constraints "$folder/lowest.txt" -e '.[test]'
cat "$folder/lowest.txt"
pytest "$@"
