//! Batches reads of current objects: reads that arrive while others are running share the next trip to the database.
//! That trip begins after they arrived, so each read still sees every earlier write and every revoked token.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    thread,
    time::Duration,
};

use actix_web::web;
use foldhash::HashMap;
use tokio::{sync::oneshot, task, time::timeout};

use super::{Failure, call::Dispatcher, server::Service};
use crate::{
    gateway::{self, Caller, Gateway, ObjectDocument, ObjectRequest, READ_BATCH},
    model::{Credential, DatasetName},
};

/// A read that no worker has taken after this long leaves the queue, and makes its own trip.
const PATIENCE: Duration = Duration::from_millis(20);

/// Only reads of one dataset by one caller go together.
type Key = (DatasetName, Credential);
type Waiter = (ObjectRequest, oneshot::Sender<Result<ObjectDocument, gateway::Error>>);

#[derive(Default)]
struct Queue {
    waiting: Vec<Waiter>,
    workers: usize,
}

pub struct ReadBatcher {
    queues: Mutex<HashMap<Key, Queue>>,
    /// The most workers for each queue. It is half the cores, since fewer workers take larger batches, and leave the
    /// other cores to HTTP.
    most_workers: usize,
}

/// Counts as a worker of its queue until it is dropped.
struct Worker {
    service: web::Data<Service>,
    /// The key of the worker's queue, or `None` once the worker has left the queue.
    key: Option<Key>,
}

impl ReadBatcher {
    pub fn new() -> Self {
        Self {
            queues: Mutex::default(),
            most_workers: thread::available_parallelism().map_or(1, |cores| cores.get().div_ceil(2)),
        }
    }

    fn queues(&self) -> MutexGuard<'_, HashMap<Key, Queue>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a read to its queue. Returns whether the caller must start another worker, which is then counted already.
    fn join(&self, key: &Key, waiter: Waiter) -> bool {
        let mut queues = self.queues();
        let queue = queues.entry(key.clone()).or_default();
        queue.waiting.push(waiter);
        let is_short = queue.workers < self.most_workers;
        queue.workers += usize::from(is_short);
        is_short
    }

    /// Removes the reads of this object that no worker has taken. Each of them then makes its own trip.
    fn give_up(&self, key: &Key, request: &ObjectRequest) {
        self.queues()
            .get_mut(key)
            .into_iter()
            .for_each(|queue| queue.waiting.retain(|(other, _)| other.iri != request.iri));
    }
}

fn leave(queues: &mut HashMap<Key, Queue>, key: Option<Key>) {
    if let Some(key) = key
        && let Some(queue) = queues.get_mut(&key)
    {
        queue.workers -= 1;
        if queue.workers == 0 {
            queues.remove(&key);
        }
    }
}

impl Worker {
    /// Takes the next batch. If the queue is empty, the worker leaves it under the same lock, so that no read can join
    /// in between and be left without a worker.
    fn take(&mut self) -> Option<Vec<Waiter>> {
        let mut queues = self.service.read_batcher.queues();
        let waiting = &mut queues.get_mut(self.key.as_ref()?)?.waiting;
        if waiting.is_empty() {
            leave(&mut queues, self.key.take());
            return None;
        }
        Some(waiting.drain(..waiting.len().min(READ_BATCH)).collect())
    }

    fn work(mut self, gateway: &Gateway, caller: &Caller, name: &DatasetName) {
        while let Some(waiters) = self.take() {
            gateway
                .dataset_or_share(caller, name)
                .object_batch(waiters, |waiter, answer| _ = waiter.send(answer));
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if self.key.is_some() {
            leave(&mut self.service.read_batcher.queues(), self.key.take());
        }
    }
}

pub async fn read(
    service: web::Data<Service>,
    dispatcher: Dispatcher,
    name: DatasetName,
    request: ObjectRequest,
) -> Result<ObjectDocument, Failure> {
    if request.at.is_none() && request.time.is_none() {
        let (key, (sender, mut answer)) =
            ((name.clone(), dispatcher.caller.credential()), oneshot::channel());
        if service.read_batcher.join(&key, (request.clone(), sender)) {
            let (worker, dispatcher, name) = (
                Worker { service: service.clone(), key: Some(key.clone()) },
                dispatcher.clone(),
                name.clone(),
            );
            task::spawn_blocking(move || worker.work(&dispatcher.gateway, &dispatcher.caller, &name));
        }
        let answer = match timeout(PATIENCE, &mut answer).await {
            Ok(answer) => answer,
            Err(_) => {
                service.read_batcher.give_up(&key, &request);
                answer.await
            }
        };
        if let Ok(answer) = answer {
            return answer.map_err(|error| Failure::told_to(&dispatcher.caller, error));
        }
    }
    dispatcher.run(move |gateway, caller| gateway.dataset_or_share(caller, &name).object(&request)).await
}
