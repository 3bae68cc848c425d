"""Many fits side by side: an entry for each series, and the table and the page that list them."""
