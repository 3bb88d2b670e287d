//! The library's books, and which of them are on loan.

use parking_lot::Mutex;

use crate::soap::{ClientFault, element};

#[derive(Clone)]
pub(crate) struct Book {
    id: i32,
    title: &'static str,
    author: &'static str,
    is_available: bool,
}

impl Book {
    /// Writes the `book` element that the WSDL declares.
    pub(crate) fn to_xml(&self) -> String {
        let fields = [
            element("id", self.id),
            element("title", self.title),
            element("author", self.author),
            element("available", self.is_available),
        ];
        format!("<book>{}</book>", fields.concat())
    }
}

pub(crate) struct Library(Mutex<Vec<Book>>);

impl Library {
    pub(crate) fn new() -> Self {
        let book = |id, title, author| Book { id, title, author, is_available: true };
        Self(Mutex::new(vec![
            book(1, "Emma", "Jane Austen"),
            book(2, "Sense & Sensibility", "Jane Austen"),
            book(3, "Frankenstein", "Mary Shelley"),
            book(4, "Jane Eyre", "Charlotte Brontë"),
        ]))
    }

    /// Returns the books whose author's name contains the text, in any case.
    pub(crate) fn find(&self, author: &str) -> Vec<Book> {
        let author = author.to_lowercase();
        let books = self.0.lock();
        books.iter().filter(|book| book.author.to_lowercase().contains(&author)).cloned().collect()
    }

    pub(crate) fn lend(&self, id: i32) -> Result<Book, ClientFault> {
        let mut books = self.0.lock();
        let Some(book) = books.iter_mut().find(|book| book.id == id) else {
            return Err(ClientFault(format!("there is no book {id}")));
        };
        if !book.is_available {
            return Err(ClientFault(format!("{} is already on loan", book.title)));
        }
        book.is_available = false;
        Ok(book.clone())
    }
}
