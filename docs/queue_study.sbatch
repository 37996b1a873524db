#!/bin/sh
#SBATCH --job-name=queue_study
#SBATCH --time=10
#
# Runs a study on a Slurm cluster, from the root of the repository. Each task finds its own shard.
#
#   cargo build --release --features cli --example queue_study
#   sbatch --wait --array=1-3 docs/queue_study.sbatch    # as a job array, or
#   sbatch --wait --ntasks=3 docs/queue_study.sbatch     # as the tasks of one job
#   target/release/examples/queue_study --merge --out results

srun target/release/examples/queue_study --replications 40 --seed 1 --set servers=1,2 --out results
