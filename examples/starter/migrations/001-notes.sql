-- The server runs each numbered file once, when it starts. To change a table, add a file: do not edit one that has run.
CREATE TABLE notes (
  id INTEGER PRIMARY KEY,
  text TEXT NOT NULL
);
