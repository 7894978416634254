"""Private. HTML, LaTeX, Markdown and XLSX."""
