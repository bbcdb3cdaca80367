//! A bounded set of connections, which are opened when they are first needed.

use std::{
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::connection::{Address, Connection};
use crate::store::Result;

pub struct Pool {
    pub address: Address,
    /// How long one statement may take.
    pub patience: Duration,
    /// How long a caller waits for a free connection.
    queueing: Duration,
    stock: Mutex<Stock>,
    returned: Condvar,
}

struct Stock {
    idle: Vec<Connection>,
    /// How many more leases can be given.
    free: usize,
}

/// The right to one connection.
pub struct Lease {
    pub pool: Arc<Pool>,
    /// `None` before it is opened, and once it is broken.
    pub connection: Option<Connection>,
}

impl Pool {
    pub fn new(address: &Address, size: usize, queueing: Duration, patience: Duration) -> Arc<Self> {
        let stock = Mutex::new(Stock { idle: Vec::new(), free: size });
        Arc::new(Self { address: address.clone(), patience, queueing, stock, returned: Condvar::new() })
    }

    fn stock(&self) -> MutexGuard<'_, Stock> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn lease(self: &Arc<Self>) -> Result<Lease> {
        let waited = self.returned.wait_timeout_while(self.stock(), self.queueing, |stock| stock.free == 0);
        let (mut stock, _) = waited.unwrap_or_else(PoisonError::into_inner);
        stock.free = stock.free.checked_sub(1).ok_or(sqlx::Error::PoolTimedOut)?;
        Ok(Lease { pool: self.clone(), connection: stock.idle.pop() })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut stock = self.pool.stock();
        stock.idle.extend(self.connection.take());
        stock.free += 1;
        drop(stock);
        self.pool.returned.notify_one();
    }
}
