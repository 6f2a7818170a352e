//! A value for some of an object's blocks, in memory that follows their number rather than Z.

use crate::Result;
use crate::storage::{Account, Boxed, Buffer};

const PAGE_LEN: usize = 16;

type Page<T> = [Option<T>; PAGE_LEN];

pub(super) struct Table<T> {
    blocks: usize,
    len: usize,
    /// Empty while the table is.
    pages: Buffer<Option<Boxed<Page<T>>>>,
}

impl<T> Table<T> {
    /// The most that one entry adds to the memory, apart from the list of pages.
    pub const PAGE_BYTES: usize = Boxed::<Page<T>>::HEAP_BYTES;

    pub fn new(account: &Account, blocks: usize) -> Self {
        Self { blocks, len: 0, pages: Buffer::new(account) }
    }

    #[inline]
    pub fn get(&self, sbn: u32) -> Option<&T> {
        self.pages.get(sbn as usize / PAGE_LEN)?.as_ref()?[sbn as usize % PAGE_LEN].as_ref()
    }

    /// The entry of an SBN that has a value, or has had one since the last `remove`.
    #[inline]
    pub fn entry(&mut self, sbn: u32) -> &mut Option<T> {
        let page = self.pages[sbn as usize / PAGE_LEN].as_mut().expect("the SBN has a value");
        &mut page[sbn as usize % PAGE_LEN]
    }

    /// The SBNs from `first` on, ascending, with their values.
    pub fn iter_from(&self, first: u32) -> impl Iterator<Item = (u32, &T)> {
        let pages = self.pages.iter().enumerate().skip(first as usize / PAGE_LEN);
        let pages = pages.filter_map(|(index, page)| Some((index, page.as_ref()?)));
        let entries =
            pages.flat_map(|(index, page)| ((index * PAGE_LEN) as u32..).zip(page.iter()));
        entries
            .filter_map(move |(sbn, entry)| Some((sbn, entry.as_ref().filter(|_| sbn >= first)?)))
    }

    /// For an SBN that has no value. A failure changes nothing.
    pub fn insert(&mut self, sbn: u32, value: T) -> Result<()> {
        let index = sbn as usize / PAGE_LEN;
        if self.pages.get(index).is_none_or(Option::is_none) {
            let page = Boxed::new(self.pages.account(), [const { None }; PAGE_LEN])?;
            let missing = self.blocks.div_ceil(PAGE_LEN) - self.pages.len();
            self.pages.reserve(self.pages.len() + missing)?;
            self.pages.extend((0..missing).map(|_| None));
            self.pages[index] = Some(page);
        }
        *self.entry(sbn) = Some(value);
        self.len += 1;
        Ok(())
    }

    pub fn remove(&mut self, sbn: u32) -> Option<T> {
        let page = self.pages.get_mut(sbn as usize / PAGE_LEN)?;
        let value = page.as_mut()?[sbn as usize % PAGE_LEN].take()?;
        page.take_if(|page| page.iter().all(Option::is_none));
        self.len -= 1;
        if self.len == 0 {
            self.pages = Buffer::new(self.pages.account());
        }
        Some(value)
    }
}
