#!/bin/bash
#SBATCH --job-name=baeurle_menz
#SBATCH --ntasks=148
#SBATCH --cpus-per-task=1
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@90
#SBATCH --requeue
#SBATCH --open-mode=append

# A signal to the whole job must not end this script before the ranks have saved their work.
trap : USR1
srun --mpi=pmix --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit=1 dsgefit run jobs/baeurle_menz.toml --set 'sampler.preset=baeurle_menz' --out runs/baeurle_menz_protocol
status=$?

# 75: stopped and ready to continue. 137 and 138: a rank was killed, or signalled while it started.
if [ "$status" -eq 75 ] || { [[ "$status" == 13[78] ]] && [ "${SLURM_RESTART_COUNT:-0}" -lt 20 ]; }; then
    # A job that was cancelled is no longer running, and stays cancelled.
    if [ "$(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T)" = RUNNING ]; then
        scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit "$status"
