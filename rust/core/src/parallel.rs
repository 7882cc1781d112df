//! The one way that work is spread over threads.
//!
//! Rayon's global pool loses its threads in a fork and then hangs, so each process builds a pool of
//! its own. `RAYON_NUM_THREADS` sets its size.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, mpsc};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::control::Control;

const POLL_INTERVAL: Duration = Duration::from_millis(10);

thread_local! {
    static THREAD_LIMIT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Caps the threads that the calling thread's later work uses, and returns the previous cap.
pub fn limit_threads(limit: usize) -> usize {
    THREAD_LIMIT.replace(limit.max(1))
}

struct RestoreLimit(usize);

impl Drop for RestoreLimit {
    fn drop(&mut self) {
        THREAD_LIMIT.set(self.0);
    }
}

/// A process's pool, and that of its forked child. Reading the chain takes no lock, which a fork
/// could leave held for ever.
struct Generation {
    process: u32,
    pool: Option<ThreadPool>,
    child: OnceLock<Box<Generation>>,
}

/// `None` where the system refuses to start threads.
fn pool() -> Option<&'static ThreadPool> {
    static FIRST: OnceLock<Box<Generation>> = OnceLock::new();
    let process = std::process::id();
    let mut link = &FIRST;
    loop {
        if link.get().is_none() {
            let builder = ThreadPoolBuilder::new().start_handler(|_| THREAD_LIMIT.set(1));
            // If another thread got there first, its pool serves as well.
            let _ = link.set(Box::new(Generation {
                process,
                pool: builder.build().ok(),
                child: OnceLock::new(),
            }));
        }
        let generation = link.get()?;
        if generation.process == process {
            return generation.pool.as_ref();
        }
        link = &generation.child;
    }
}

/// Applies `work` to each item, and returns the results in the items' order.
///
/// The calling thread takes the first item and its share of the rest, and keeps polling `control`
/// while it waits. Every item is worked on even after a halt: `work` decides what to skip.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    control: &Control,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    let wanted = items.len().min(THREAD_LIMIT.get());
    let Some(pool) = (wanted > 1).then(pool).flatten() else {
        return items.into_iter().map(work).collect();
    };
    let cells: Vec<_> = items
        .into_iter()
        .map(|item| Mutex::new((Some(item), None)))
        .collect();
    let next = AtomicUsize::new(1);
    let drain = |mut index: usize| {
        while let Some(cell) = cells.get(index) {
            let mut cell = cell.lock().expect("each item is taken once");
            cell.1 = cell.0.take().map(&work);
            index = next.fetch_add(1, Ordering::Relaxed);
        }
    };
    pool.in_place_scope(|scope| {
        let (busy, all_idle) = mpsc::channel::<()>();
        for _ in 1..wanted.min(pool.current_num_threads()) {
            let (busy, drain, next) = (busy.clone(), &drain, &next);
            scope.spawn(move |_| {
                drain(next.fetch_add(1, Ordering::Relaxed));
                drop(busy);
            });
        }
        drop(busy);
        // Work nested in these items stays on its thread, as the pool is busy.
        let _restore = RestoreLimit(limit_threads(1));
        drain(0);
        while all_idle.recv_timeout(POLL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
            control.should_halt();
        }
    });
    cells
        .into_iter()
        .filter_map(|cell| cell.into_inner().ok()?.1)
        .collect()
}

/// [`map`] for brief work with no results. A single item costs nothing extra.
#[inline]
pub fn each<T: Send>(items: impl ExactSizeIterator<Item = T>, work: impl Fn(T) + Sync) {
    if items.len() > 1 && THREAD_LIMIT.get() > 1 {
        map(items, &Control::unlimited(), &work as &(dyn Fn(T) + Sync));
    } else {
        items.for_each(work);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_under_any_thread_limit() {
        for limit in [1, 2, 8] {
            limit_threads(limit);
            let squares = map(0..100_usize, &Control::unlimited(), |i| i * i);
            assert_eq!(squares, (0..100).map(|i| i * i).collect::<Vec<_>>());
        }
    }
}
