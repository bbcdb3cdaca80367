-- A dataset's keys, as a JSON array: for each type, the template that gives its blank nodes their IRIs.
ALTER TABLE dataset ADD COLUMN iri_keys TEXT;
