-- The prefixes of the Turtle, TriG or RDF/XML document from which a dataset took its first frame, as a JSON object.
-- Later frames inherit them. They abbreviate exports and queries, and no hash covers them.
ALTER TABLE frame ADD COLUMN prefixes TEXT;
