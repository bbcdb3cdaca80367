//! Admits one writer at a time to each dataset, in the order of arrival, so that waiting writers hold no connection.
//! The database's own lock keeps the writers of different gateways apart.

use std::{
    collections::VecDeque,
    sync::{Mutex, MutexGuard, PoisonError},
    thread::{self, Thread},
};

use foldhash::HashMap;

use crate::{
    gateway::{Error, Result},
    model::DatasetName,
};

/// The most writers that may run or wait. Each holds a thread, and reads need threads too.
pub const MAX_WRITERS: usize = 128;

type Queues = HashMap<DatasetName, VecDeque<Thread>>;

/// The writers of each dataset. The first in a queue may write.
#[derive(Default)]
pub struct WriteQueue(Mutex<Queues>);

pub struct WritePermit<'a> {
    write_queue: &'a WriteQueue,
    dataset: DatasetName,
}

fn length(queues: &Queues) -> usize {
    queues.values().map(VecDeque::len).sum()
}

impl WriteQueue {
    fn queues(&self) -> MutexGuard<'_, Queues> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts the writers that write or wait to.
    pub fn writers(&self) -> usize {
        length(&self.queues())
    }

    pub fn wait(&self, dataset: &DatasetName) -> Result<WritePermit<'_>> {
        let (mut queues, me) = (self.queues(), thread::current());
        if length(&queues) >= MAX_WRITERS {
            return Err(Error::TooManyWriters);
        }
        queues.entry(dataset.clone()).or_default().push_back(me.clone());
        while queues.get(dataset).and_then(VecDeque::front).is_some_and(|first| first.id() != me.id()) {
            drop(queues);
            thread::park();
            queues = self.queues();
        }
        Ok(WritePermit { write_queue: self, dataset: dataset.clone() })
    }
}

impl Drop for WritePermit<'_> {
    fn drop(&mut self) {
        let mut queues = self.write_queue.queues();
        let next = queues.get_mut(&self.dataset).and_then(|queue| {
            queue.pop_front();
            queue.front().cloned()
        });
        match next {
            Some(next) => next.unpark(),
            None => _ = queues.remove(&self.dataset),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writers_go_in_order_and_one_too_many_is_refused() {
        let (write_queue, order, plant) =
            (WriteQueue::default(), Mutex::new(Vec::new()), "plant".parse().unwrap());
        thread::scope(|scope| {
            let _first = write_queue.wait(&plant).unwrap();
            drop(write_queue.wait(&"other".parse().unwrap()).unwrap());
            for number in 1..MAX_WRITERS {
                let (write_queue, order, plant) = (&write_queue, &order, &plant);
                scope.spawn(move || {
                    write_queue.wait(plant).map(|_permit| order.lock().unwrap().push(number)).unwrap()
                });
                while write_queue.writers() <= number {
                    thread::yield_now();
                }
            }
            assert!(matches!(write_queue.wait(&plant), Err(Error::TooManyWriters)));
        });
        assert_eq!(order.into_inner().unwrap(), Vec::from_iter(1..MAX_WRITERS));
        assert_eq!(write_queue.writers(), 0);
    }
}
