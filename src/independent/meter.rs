//! Bounds on the time, memory and stack that json-ld and sophia use.
//!
//! Neither crate can be cancelled. But json-ld copies names at every step and sophia starts a hash, and
//! both take those types from their caller. So our types report to the meter of their thread, which
//! unwinds the stack once a bound is passed.

use std::{
    any::Any,
    cell::{Cell, RefCell},
    panic::{self, AssertUnwindSafe},
    rc::Rc,
    time::Duration,
};

use super::{Reason, json::ContextSize};

/// The time that work gets for each byte of its input. It is ample even for a debug build.
const TIME_PER_BYTE: Duration = Duration::from_micros(100);
/// Further time, which all the work of one check shares. So the whole check is linear in its input.
const RESERVE: Duration = Duration::from_secs(120);
/// How much of the reserve one piece of work may use.
const RESERVE_AT_ONCE: Duration = Duration::from_secs(20);
/// What work may hold by estimate, beside [`MEMORY_PER_BYTE`] for each byte of its input.
const MEMORY_BYTES: usize = 1 << 30;
const MEMORY_PER_BYTE: usize = 8;
/// The stack for the most deeply nested document, in a debug build.
const STACK_FOR_NESTING: usize = 64 << 20;
/// json-ld defines a term by recursion into the term that it refers to, which takes this much stack.
const STACK_PER_TERM: usize = 32 << 10;
const STEPS_PER_LOOK_AT_CLOCK: u64 = 32;

type Clock = Rc<dyn Fn() -> Duration>;

#[derive(Default)]
struct Meter {
    clock: Option<Clock>,
    deadline: Duration,
    free_bytes: usize,
    contexts: ContextSize,
    steps: u64,
}

thread_local! {
    static METER: RefCell<Meter> = RefCell::default();
}

/// The time that one check has.
pub struct Allowance {
    clock: Clock,
    reserve: Cell<Duration>,
}

impl Allowance {
    pub fn new(elapsed: impl Fn() -> Duration + 'static) -> Self {
        Self { clock: Rc::new(elapsed), reserve: Cell::new(RESERVE) }
    }

    /// Runs work on `bytes` of input under a new meter. A panic in it is a reason too.
    pub fn spend<T>(&self, bytes: usize, work: impl FnOnce() -> Result<T, Reason>) -> Result<T, Reason> {
        let own_end = (self.clock)() + TIME_PER_BYTE * u32::try_from(bytes).unwrap_or(u32::MAX);
        METER.set(Meter {
            clock: Some(self.clock.clone()),
            deadline: own_end + self.reserve.get().min(RESERVE_AT_ONCE),
            free_bytes: MEMORY_BYTES.saturating_add(bytes.saturating_mul(MEMORY_PER_BYTE)),
            ..Meter::default()
        });
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        METER.take();
        self.reserve.set(self.reserve.get().saturating_sub((self.clock)().saturating_sub(own_end)));
        result.unwrap_or_else(|cause| Err(reason_of(cause)))
    }
}

fn reason_of(cause: Box<dyn Any + Send>) -> Reason {
    cause.downcast().map_or_else(|_| Reason::unreadable("json-ld or sophia panicked"), |reason| *reason)
}

fn stop(reason: Reason) -> ! {
    // Unlike a panic, this calls no hook and prints nothing.
    panic::resume_unwind(Box::new(reason))
}

/// Counts a step that takes `bytes` of memory. Gives the step's number, which no other step has.
pub fn step(bytes: usize) -> u64 {
    METER.with_borrow_mut(|meter| {
        meter.free_bytes = meter.free_bytes.checked_sub(bytes).unwrap_or_else(|| stop(Reason::TooLarge));
        meter.steps += 1;
        if meter.steps.is_multiple_of(STEPS_PER_LOOK_AT_CLOCK)
            && meter.clock.as_ref().is_some_and(|clock| clock() > meter.deadline)
        {
            stop(Reason::TooSlow);
        }
        meter.steps
    })
}

pub fn release(bytes: usize) {
    METER.with_borrow_mut(|meter| meter.free_bytes = meter.free_bytes.saturating_add(bytes));
}

/// Notes contexts that json-ld is about to process.
pub fn add_contexts(size: ContextSize) {
    METER.with_borrow_mut(|meter| meter.contexts.add(size));
    require_stack_for_context();
}

/// Stops unless the stack has room for a context in which each term refers to the next.
/// Gives the memory that one copy of a processed context can take.
pub fn require_stack_for_context() -> usize {
    let size = METER.with_borrow(|meter| meter.contexts);
    let needed = STACK_FOR_NESTING.saturating_add(size.terms.saturating_mul(STACK_PER_TERM));
    if stacker::remaining_stack().is_some_and(|left| left < needed) {
        stop(Reason::TooLarge);
    }
    size.bytes
}
