//! What gives way when one of the receiver's tables is full.
//!
//! The transfers that are making progress keep their place, oldest first, in up to half of the table.
//! So junk cannot push them out. The rest goes by least recent use, so that junk which came first
//! cannot keep a new transfer out either.

/// How a table's item has been used, as numbers from one counter that only grows.
#[derive(Clone, Copy)]
pub struct Usage {
    pub first: u64,
    pub last: u64,
}

impl Usage {
    pub fn new(count: u64) -> Self {
        Self { first: count, last: count }
    }
}

pub struct Item<Key> {
    pub key: Key,
    pub bytes: u64,
    pub last_use: u64,
    /// When its transfer began, if that is making progress. Items that began together keep their order.
    pub seniority: Option<u64>,
}

/// The items to remove. They free an eighth more than is needed, so that this is seldom run. The one
/// that was used last always stays.
pub fn victims<Key>(items: impl Iterator<Item = Item<Key>>, budget: u64) -> Vec<Key> {
    let mut items: Vec<_> = items.collect();
    let mut total: u64 = items.iter().map(|item| item.bytes).sum();

    items.sort_by_key(|item| item.seniority);
    let mut protected = 0;
    items.retain(|item| {
        let fits = protected == 0 || protected + item.bytes <= budget / 2;
        let is_protected = item.seniority.is_some() && fits;
        protected += if is_protected { item.bytes } else { 0 };
        !is_protected
    });

    items.sort_by_key(|item| item.last_use);
    items.pop();
    let is_needed = |item: &Item<Key>| {
        let is_over = total > budget - budget / 8;
        total -= item.bytes;
        is_over
    };
    items.into_iter().take_while(is_needed).map(|item| item.key).collect()
}
