//! One machine's part of a sweep.

use std::fmt;
use std::str::FromStr;

use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

const MAX_SHARDS: u64 = 1 << 20;

/// Part `index` of `count`, counted from 1. It takes every `count`th chunk of every point.
///
/// It is read from `I/N`, or from `auto`, which asks MPI or Slurm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// The whole sweep.
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// From 1 to `count`.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        if !(1..=count).contains(&index) || count > MAX_SHARDS {
            refuse!(
                "--shard {index}/{count} is no shard; shards count from 1, so write I/N with I from 1 to N, and N up to {MAX_SHARDS}"
            );
        }
        Ok(Self { index, count })
    }

    /// Its number, from 1.
    pub fn index(self) -> u64 {
        self.index
    }

    /// How many there are.
    pub fn count(self) -> u64 {
        self.count
    }

    /// The process's rank within MPI or a Slurm step, within the task of a Slurm array.
    fn from_environment(variable: impl Fn(&str) -> Option<u64>) -> Result<Self> {
        let ranks = [
            ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
            ("PMI_RANK", "PMI_SIZE"),
            ("SLURM_PROCID", "SLURM_NTASKS"),
        ];
        let process = ranks.iter().find_map(|(rank, size)| variable(rank).zip(variable(size)));
        let task = variable("SLURM_ARRAY_TASK_ID").zip(variable("SLURM_ARRAY_TASK_COUNT")).map(|(id, count)| {
            let first = variable("SLURM_ARRAY_TASK_MIN").unwrap_or(0);
            let step = variable("SLURM_ARRAY_TASK_STEP").unwrap_or(1);
            (id.saturating_sub(first) / step.max(1), count)
        });
        if process.is_none() && task.is_none() {
            refuse!(
                "--shard auto found no rank from MPI or Slurm; start it with mpirun, srun or sbatch --array, or give --shard I/N"
            );
        }
        let (rank, size) = process.unwrap_or((0, 1));
        let (task, tasks) = task.unwrap_or((0, 1));
        Self::new(task.saturating_mul(size).saturating_add(rank).saturating_add(1), tasks.saturating_mul(size))
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(typed: &str) -> Result<Self> {
        if typed.eq_ignore_ascii_case("auto") {
            return Self::from_environment(|name| std::env::var(name).ok()?.parse().ok());
        }
        match typed.split_once('/').and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()))
        {
            Some((index, count)) => Self::new(index, count),
            None => refuse!("--shard {typed} is no shard; write I/N, such as 1/4, or auto"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rank_comes_from_mpi_or_slurm() {
        let array = "SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_STEP=2 SLURM_ARRAY_TASK_COUNT=4";
        for (environment, expected) in [
            ("OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=3 SLURM_PROCID=7 SLURM_NTASKS=9".to_owned(), Some("1/3")),
            ("PMI_RANK=1 PMI_SIZE=2".to_owned(), Some("2/2")),
            ("SLURM_PROCID=7 SLURM_NTASKS=9".to_owned(), Some("8/9")),
            (format!("{array} SLURM_PROCID=0 SLURM_NTASKS=1"), Some("3/4")),
            (format!("{array} SLURM_PROCID=1 SLURM_NTASKS=2"), Some("6/8")),
            (String::new(), None),
        ] {
            let variable = |name: &str| {
                environment.split(' ').find_map(|set| set.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
            };
            assert_eq!(Shard::from_environment(variable).ok().map(|shard| shard.to_string()).as_deref(), expected);
        }
    }
}
