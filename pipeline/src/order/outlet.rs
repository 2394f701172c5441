//! Where an ordered operator's output goes.

use geocert_operators::Emitted;

/// One watermark can release any number of records. An outlet may send them on a few at a time,
/// while they are in the cache and before they fill the memory.
pub(crate) trait Outlet<T> {
    fn emitted(&mut self) -> &mut Emitted<T>;

    /// Called after each few turns.
    fn send_on(&mut self) {}
}

impl<T> Outlet<T> for Emitted<T> {
    fn emitted(&mut self) -> &mut Self {
        self
    }
}

/// An outlet that gives each record to a function.
pub(crate) struct Piped<'a, T, F>(pub(crate) &'a mut Emitted<T>, pub(crate) F);

impl<T, F: FnMut(T)> Outlet<T> for Piped<'_, T, F> {
    fn emitted(&mut self) -> &mut Emitted<T> {
        self.0
    }

    fn send_on(&mut self) {
        self.0.records.drain(..).for_each(&mut self.1);
    }
}
