#!/usr/bin/env bash
# The image's steps, which CI runs too. As root, in a checkout, on Debian:
#   deploy/install.sh VENV VOLUME
set -euo pipefail
venv=$1 volume=$2

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends git libgomp1 openssh-client tzdata
id meritcast > /dev/null 2>&1 || useradd --create-home --uid 10001 meritcast
install -d -o meritcast -g meritcast "$volume"

# The backup commits and pushes. Its ssh key is on the volume, which outlives the container.
git_config() { runuser -u meritcast -- git -C / config --file ~meritcast/.gitconfig "$@"; }
git_config user.name meritcast
git_config user.email meritcast@localhost
git_config core.sshCommand "ssh -i $volume/.ssh/id_ed25519 -o BatchMode=yes \
-o UserKnownHostsFile=$volume/.ssh/known_hosts -o StrictHostKeyChecking=accept-new"

python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --constraint constraints.txt ".[${EXTRAS:-s3}]"
install deploy/start.sh "$venv/bin/meritcast-start"

"$venv/bin/meritcast" markets > /dev/null
"$venv/bin/python" -c "import highspy, lightgbm, mlflow"
