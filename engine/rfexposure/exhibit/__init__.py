"""Write the RF exposure exhibit that is filed, or the lab's working record, as PDF, Word, HTML, XLSX or Markdown."""
