target: Book # each row is about one book
schema: schema.sql # creates the tables book and author, if they are missing
fields: # column of the file: where its value goes
  Title: title
  Author: author.name
  Copies: copies
