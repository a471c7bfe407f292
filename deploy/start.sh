#!/usr/bin/env bash
# What each service of compose.yaml runs, in the project's folder: init, schedule, serve or mlflow.
# `backup` does one backup now.
set -euo pipefail
host=${LISTEN_ON:-127.0.0.1}

# Every hour, at DAILY_AT's minute, it issues from the standing champions. The first such moment
# of a day from DAILY_AT on is the daily run, and so is each start. A failed one is tried again
# in an hour. It also issues whenever a gate's orders are due.
schedule() {
  local at=${DAILY_AT:-11:05} ran_on="" is_for_a_gate="" today is_due began wait gate
  if [[ ! $at =~ ^([01][0-9]|2[0-3]):[0-5][0-9]$ ]]; then
    echo "DAILY_AT is '$at'. Write it like 04:05." >&2
    exit 2
  fi
  while true; do
    today=$(date +%F) is_due=yes
    [[ $(date +%H:%M) < $at ]] && is_due=""
    began=$(date +%s)
    if [[ ! $is_for_a_gate && (-z $ran_on || ($is_due && $ran_on != "$today")) ]]; then
      if dvc repro; then ran_on=${is_due:+$today} ran_on=${ran_on:-earlier}; fi
    else
      meritcast issue || true
    fi
    if [[ $(dvc config core.remote 2> /dev/null) ]]; then back_up || echo "The backup failed." >&2; fi
    wait=$(((10#${at#*:} * 60 - 10#$(date +%M) * 60 - 10#$(date +%S) + 3599) % 3600 + 1))
    # A run for a gate may have lasted past DAILY_AT, and the daily run then follows at once.
    [[ $is_for_a_gate && $ran_on != "$today" && ! $is_due && ! $(date +%H:%M) < $at ]] && wait=1
    is_for_a_gate=""
    # Each asset's plan has listed the next times, in seconds since 1970. One that passed during
    # this run is made up for at once.
    for gate in $(cat outputs/status/*.runs 2> /dev/null); do
      if ((gate > began && gate - $(date +%s) < wait)); then
        wait=$((gate - $(date +%s))) is_for_a_gate=yes
      fi
    done
    sleep $((wait > 0 ? wait : 1))
  done
}

# DVC finds the pushed files through dvc.lock, so that is committed with the project's settings, and
# pushed if git has a remote.
back_up() {
  dvc push && git add --update && git add -- dvc.lock ledger || return
  git diff --cached --quiet || git commit --quiet -m "Run of $(date '+%F %H:%M')" || return
  local remote
  remote=$(git remote | head -n 1)
  [[ -z $remote ]] || git push --quiet --set-upstream "$remote" HEAD
}

case ${1:-} in
  init)
    markets=()
    for name in ${MARKETS:-}; do markets+=(--market "$name"); done
    if [[ -e dvc.yaml ]]; then
      meritcast upgrade || (($? == 1)) # With status 1 it has finished, and names damaged files.
    else
      meritcast init . "${markets[@]}"
    fi
    mkdir -p -m 700 .ssh
    [[ -e .ssh/id_ed25519 ]] || ssh-keygen -q -t ed25519 -N "" -C meritcast -f .ssh/id_ed25519
    ;;
  schedule) schedule ;;
  backup) back_up ;;
  serve) exec meritcast serve --host "$host" --port "${PORT:-8000}" ;;
  mlflow)
    until [[ -s mlflow.db ]]; do sleep 5; done # the first run makes it
    export MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false # No one may run jobs without authentication.
    exec mlflow ui --host "$host" --port "${PORT:-5050}" --workers 1 --backend-store-uri sqlite:///mlflow.db
    ;;
  *) exec "$@" ;;
esac
