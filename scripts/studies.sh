#!/bin/sh
# Remakes results/studies. SLQMC names the binary; without it, a release build is made.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
studies=$root/results/studies

slqmc() {
    if [ -n "${SLQMC:-}" ]; then
        command "$SLQMC" "$@"
    else
        cargo run --release --locked --quiet --manifest-path "$root/Cargo.toml" -p slqmc -- "$@"
    fi
}

python3 "$root/scripts/study_plants.py" "$studies/plants"
for study in "$studies"/*.toml; do
    slqmc study "$study" --out "${study%.toml}" --force
    # Only resuming needs the journal.
    rm -r "${study%.toml}/journal"
done
python3 "$root/scripts/paper_table.py" "$studies/paper"
