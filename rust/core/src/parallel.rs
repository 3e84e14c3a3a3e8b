//! The thread pool, and the way to stop it.
//!
//! All parallel work goes through this module. Tasks are cut by the size of the problem, never by
//! the number of threads, and their results come back in order, so sums have the same bits on any
//! number of threads.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::{Error, Result};

/// How often the caller is asked whether to stop.
const POLL: Duration = Duration::from_millis(50);

static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The pool, with the process that owns it: threads do not survive a `fork`.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

/// The calling thread's way to ask whether to stop.
struct Watch {
    should_stop: Box<dyn Fn() -> bool>,
    asked: Cell<Instant>,
}

thread_local! {
    /// Whether this thread does all its work itself, as the task of another scheduler should.
    static ALONE: Cell<bool> = const { Cell::new(false) };
    static WATCH: RefCell<Option<Rc<Watch>>> = const { RefCell::new(None) };
    /// The stop flag of the job that this thread is working for.
    static STOP: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// Sets the number of threads; 0 means one for each core.
pub fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

/// Keeps this thread's work off the pool, or lets it back on. Returns the former setting.
pub fn set_alone(alone: bool) -> bool {
    ALONE.replace(alone)
}

pub fn threads() -> usize {
    if ALONE.get() { 1 } else { pool_size() }
}

fn pool_size() -> usize {
    if THREADS.load(Relaxed) == 0 {
        set_threads(std::thread::available_parallelism().map_or(1, usize::from));
    }
    THREADS.load(Relaxed)
}

fn pool() -> Arc<ThreadPool> {
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let (process, count) = (std::process::id(), pool_size());
    let pool = match slot.take() {
        // Dropping an inherited pool would signal threads that this process does not have.
        Some((owner, pool)) if owner != process => {
            std::mem::forget(pool);
            None
        }
        other => other.map(|(_, pool)| pool).filter(|pool| pool.current_num_threads() == count),
    };
    let pool = pool.unwrap_or_else(|| {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(count).stack_size(16 << 20);
        Arc::new(builder.build().expect("the system could not start a thread"))
    });
    *slot = Some((process, pool.clone()));
    pool
}

/// Runs `work` on this thread, asking `should_stop` now and then, always from this thread.
pub fn interruptible<T>(should_stop: Box<dyn Fn() -> bool>, work: impl FnOnce() -> T) -> T {
    let watch = Watch { should_stop, asked: Cell::new(Instant::now()) };
    let outer = WATCH.replace(Some(Rc::new(watch)));
    let result = working_for(Some(Arc::default()), work);
    WATCH.set(outer);
    result
}

fn working_for<T>(stop: Option<Arc<AtomicBool>>, work: impl FnOnce() -> T) -> T {
    let outer = STOP.replace(stop);
    let result = work();
    STOP.set(outer);
    result
}

/// Fails once the caller has asked to stop. Call it in any serial loop that can run for long.
pub fn checkpoint() -> Result<()> {
    let Some(stop) = STOP.with_borrow(Clone::clone) else { return Ok(()) };
    if let Some(watch) = WATCH.with_borrow(Clone::clone)
        && !stop.load(Relaxed)
        && watch.asked.get().elapsed() >= POLL
    {
        stop.store((watch.should_stop)(), Relaxed);
        watch.asked.set(Instant::now());
    }
    if stop.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}

/// Runs `work` inside the pool, where rayon's own sorts and joins may be used.
///
/// This and [`for_each`] take `dyn` closures so that rayon is compiled once, not for each caller.
pub fn install(work: &mut (dyn FnMut() + Send)) {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let stop = STOP.with_borrow(Clone::clone);
    let (running, ended) = mpsc::channel::<()>();
    pool().in_place_scope(|scope| {
        scope.spawn(move |_| {
            let _running = running;
            working_for(stop, work);
        });
        while ended.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
            // This raises the stop flag; the tasks see it and return the error.
            checkpoint().ok();
        }
    });
}

fn for_each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count <= 1 || threads() == 1 {
        return (0..count).for_each(task);
    }
    let stop = STOP.with_borrow(Clone::clone);
    install(&mut || {
        let tasks = (0..count).into_par_iter().with_max_len(1);
        tasks.for_each(|index| working_for(stop.clone(), || task(index)));
    });
}

/// Runs one task for each item, such as disjoint parts of an output, and returns results in order.
///
/// The error is the first by position, not by time, so that messages do not depend on the threads.
pub fn each<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    let first_failed = AtomicUsize::new(usize::MAX);
    for_each(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(item) = slot.0.take().filter(|_| index < first_failed.load(Relaxed)) {
            let result = slot.1.insert(checkpoint().and_then(|()| task(item)));
            if result.is_err() {
                first_failed.fetch_min(index, Relaxed);
            }
        }
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Runs `task` on consecutive ranges of `0..len`, each at most `size` long.
pub fn ranges<T: Send>(
    len: usize,
    size: usize,
    task: impl Fn(std::ops::Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    each((0..len).step_by(size).map(|start| start..len.min(start + size)), task)
}
