//! Where a test, or `scripts/bench methods`, can force a route that the costs would not pick. The
//! library as it is shipped has no such switch.

use super::method::Method;
#[cfg(any(test, forced_routes))]
use super::method::Summing;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub method: Method,
    pub has_second_pass: bool,
}

#[cfg(not(any(test, forced_routes)))]
pub(super) const fn route() -> Option<Route> {
    None
}

#[cfg(any(test, forced_routes))]
pub(super) fn route() -> Option<Route> {
    ROUTE.get()
}

#[cfg(any(test, forced_routes))]
std::thread_local! {
    static ROUTE: std::cell::Cell<Option<Route>> = const { std::cell::Cell::new(None) };
}

#[cfg(any(test, forced_routes))]
impl Route {
    /// A decoder has a second pass only on a fresh substitution. An encoder always uses the kept
    /// one, so it takes the third and the fourth alike.
    pub const ALL: [Self; 5] = [
        Self { method: Method::Generator(Summing::Gather), has_second_pass: false },
        Self { method: Method::Generator(Summing::Product), has_second_pass: false },
        Self { method: Method::Kept, has_second_pass: false },
        Self { method: Method::Fresh, has_second_pass: false },
        Self { method: Method::Fresh, has_second_pass: true },
    ];
}

/// Forces one of [`Route::ALL`] on this thread, or none if `index` is past them.
#[cfg(forced_routes)]
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
extern "C" fn raptor_force_route(index: usize) {
    ROUTE.set(Route::ALL.get(index).copied());
}

/// This thread takes the route, wherever it can, until this is dropped.
#[cfg(test)]
#[derive(Debug)]
pub(crate) struct Forced(#[allow(dead_code, reason = "for a failure's message")] Route);

#[cfg(test)]
impl Route {
    pub fn force(self) -> Forced {
        ROUTE.set(Some(self));
        Forced(self)
    }
}

#[cfg(test)]
impl Drop for Forced {
    fn drop(&mut self) {
        ROUTE.set(None);
    }
}
