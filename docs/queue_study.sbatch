#!/bin/sh
#SBATCH --job-name=queue_study
#SBATCH --time=10
#
# Runs a study on a Slurm cluster, from the root of the repository. Each task finds its own shard.
#
#   cargo build --release --features cli --example queue_study
#   sbatch --wait --array=0-7 docs/queue_study.sbatch    # as a job array, or
#   sbatch --wait --ntasks=3 docs/queue_study.sbatch     # as the tasks of one job
#   sbatch --wait --array=2,5 docs/queue_study.sbatch    # the array's tasks that failed, again
#   target/release/examples/queue_study --merge --out results
#
# Arguments after the script's name go to the study, and replace these defaults.

case " $*" in *" --replications"*) ;; *) set -- "$@" --replications 40 ;; esac
case " $*" in *servers=* | *" --scenarios"*) ;; *) set -- "$@" --set servers=1,2 ;; esac
case " $*" in *" --out"*) ;; *) set -- "$@" --out results ;; esac

srun target/release/examples/queue_study "$@"
