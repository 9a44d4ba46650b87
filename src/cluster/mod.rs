//! One scheduler over threads or MPI ranks. Nothing else knows which it is.

mod launch;
mod mailbox;
mod ranks;
mod scheduler;
mod stop;
mod threads;

pub use launch::{Cluster, Role};
pub use scheduler::{Plan, Pool, Worker, drive};
pub use stop::Stop;
