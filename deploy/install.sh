#!/usr/bin/env bash
# The image's steps, which CI runs too. As root, in a checkout, on Debian:
#   deploy/install.sh VENV VOLUME
set -euo pipefail
venv=$1 volume=$2

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends git libgomp1 tzdata
id meritcast > /dev/null 2>&1 || useradd --create-home --uid 10001 meritcast
install -d -o meritcast -g meritcast "$volume"

python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --constraint constraints.txt ".[${EXTRAS:-s3}]"
install deploy/start.sh "$venv/bin/meritcast-start"

"$venv/bin/meritcast" markets > /dev/null
"$venv/bin/python" -c "import highspy, lightgbm, mlflow"
