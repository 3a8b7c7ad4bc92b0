"""One reader for each file format. Each gives `Records`: text, in file order, unchecked."""
