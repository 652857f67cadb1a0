//! Many short lists in one vector.

use twinstock_generator::vector;

/// A list for each block.
#[derive(Debug)]
pub struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// No list yet, with room for so many lists and items.
    pub fn with_room(lists: usize, items: usize) -> Self {
        let mut starts = vector::reserved(lists + 1);
        starts.push(0);
        Self {
            starts,
            items: vector::reserved(items),
        }
    }

    /// Adds an item to the list that is being written.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    /// Ends that list.
    #[inline]
    pub fn end(&mut self) {
        self.starts.push(self.items.len());
    }

    /// The number of items in all the lists.
    pub fn total(&self) -> usize {
        self.items.len()
    }

    /// The memory that they take.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.items[..])
    }

    /// Puts each item into the list of its number. `each` must give the same items both times.
    pub(crate) fn sorted<I: Iterator<Item = (usize, T)>>(
        lists: usize,
        each: impl Fn() -> I,
    ) -> Self {
        // Filling each list moves its start on to that of the next.
        let mut starts = vector::zeroed::<usize>(lists + 2);
        each().for_each(|(list, _)| starts[list + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vector::zeroed(starts[lists + 1]);
        each().for_each(|(list, item)| {
            items[starts[list + 1]] = item;
            starts[list + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub(crate) fn of_mut(&mut self, list: usize) -> &mut [T] {
        &mut self.items[self.starts[list]..self.starts[list + 1]]
    }

    #[inline(always)]
    pub(crate) fn of(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}
