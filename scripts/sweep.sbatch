#!/usr/bin/env bash
# One sweep as a Slurm array. Edit the study, then:
#     sbatch scripts/sweep.sbatch
#     pairwave merge study.*-of-16.json --out study.json --plot study.png
# A task that is requeued, or submitted again, carries on from its file.
#SBATCH --job-name=pairwave
#SBATCH --array=1-16
#SBATCH --cpus-per-task=4
#SBATCH --mem=500M
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

exec "${PAIRWAVE:-pairwave}" sweep x-code \
    --snr 10:2:34 --vary link.scheme=svd,x-precoder,y-precoder --bits "${BITS:-1e11}" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" --shard auto --out study.json
