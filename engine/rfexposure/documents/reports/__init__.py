"""Read the formats in which paragraphs and tables follow one another: DOCX, HTML, ODT and RTF."""
