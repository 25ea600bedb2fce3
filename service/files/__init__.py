"""Read any table that a user exports. A file goes one way through these stages:

    tables    bytes -> tables of text, from CSV, workbooks and archives
    layout    headings -> the place of each column, by the vocabulary in `headings`
    columns   rows -> columns of values, by the readers in `cells`, `dates` and `money`

The seller's `answers` guide each stage, and `remembered` keeps them for the next file. No stage
prints. What it has to say goes into a `Report`.
"""
