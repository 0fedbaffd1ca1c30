// Lays out the document that formats/typesetting.py passes as data.
#let doc = json("exhibit.json")
#let (ink, faint, rule, shade) = (rgb("#1b3556"), luma(80), luma(175), rgb("#e9edf3"))

#set document(
  title: doc.title + ": " + doc.subject,
  author: if doc.lab == "" { () } else { doc.lab },
  date: datetime(year: doc.date.at(0), month: doc.date.at(1), day: doc.date.at(2)),
)
#set text(font: "Libertinus Serif", size: 10pt, hyphenate: false, ligatures: false, number-width: "tabular")
#set par(leading: 0.55em, spacing: 0.9em)
#show math.equation: set text(font: ("New Computer Modern Math", "Libertinus Serif"))
#show heading: set text(fill: ink)
#show heading.where(level: 1): set text(size: 11.5pt)
#show heading.where(level: 1): set block(above: 1.15em, below: 0.6em)

// A word too long for its column may break between any two of its letters.
#let long-word = regex("[^\\s/-]{" + str(doc.longest_word + 1) + ",}")
#let words(string) = {
  show long-word: it => it.text.clusters().map(box).join()
  show regex("\\(?\\b[mµ]?[WVA]/[ck]?[mg](²|\\b)\\)?"): box
  string
}

#let formula((kind, string, parts)) = {
  let inner = parts.map(formula)
  if kind == "letter" { math.italic(symbol(string)) }
  else if kind == "word" { math.class("normal", text(font: "Libertinus Serif", string)) }
  else if kind == "operator" { [#symbol(string)] }
  else if kind == "row" { inner.join() }
  else if kind == "fraction" { math.frac(..inner) }
  else if kind == "power" { math.attach(inner.at(0), tr: inner.at(1)) }
  else if kind == "subscript" { math.attach(inner.at(0), br: inner.at(1)) }
  else if kind == "root" { math.sqrt(inner.at(0)) }
  else { math.lr([#symbol(string.first())] + inner.at(0) + [#symbol(string.last())]) }
}

// A piece of a formula that is wider than the line is made smaller, never cut off.
#let displayed(tree, width) = context {
  let piece = box(math.equation(math.display(formula(tree))))
  let needed = measure(piece).width
  if needed > width { box(scale(width / needed * 100%, reflow: true, box(width: needed, piece))) } else { piece }
}

#let runs(list, width: none) = for (at, (body, style)) in list.enumerate() {
  if style == "math" and width != none {
    displayed(body, width)
  }
  else if style == "math" { math.equation(formula(body)) }
  else if style == "strong" { strong(words(body)) }
  else if style == "raised" { super(typographic: false, size: 0.75em, body) }
  else if style == "aside" {
    if at > 0 { linebreak() }
    text(size: 0.88em, fill: faint, weight: "regular", words(body))
  }
  else { words(body) }
}

#let text-width = (doc.page.at(0) - 2 * doc.margin) * 1mm
#let small(body) = text(size: 8.5pt, fill: faint, body)

#let room-to-sign(_, row) = (x: 4pt, y: if row > 0 { 9pt } else { 3.4pt })

// A long table's settings are plain values: a function is called, and remembered, for every cell.
#let tabulate(it) = {
  let is-data = it.kind == "data"
  let count = it.columns.len()
  let styled(at, last, (body, marked)) = table.cell(fill: if marked { shade }, colspan: if at == last { count - at } else { 1 }, {
    if it.kind == "formulas" and at == 1 {
      set text(size: 9.5pt, top-edge: "bounds", bottom-edge: "bounds")
      runs(body, width: it.shares.at(1) * text-width - 10pt)
    } else if marked { strong(runs(body)) } else { runs(body) }
  })
  let cells(row) = row.enumerate().map(((at, cell)) => if type(cell) == str { cell } else { styled(at, row.len() - 1, cell) })
  let heading = table.header(..it.columns.map(((body, _)) => table.cell(
    fill: ink, text(fill: white, weight: "bold", runs(body)),
  )))
  // A footer is never split, so with the last row in it, the note cannot start a page under a lone heading row.
  let keeps-last = it.footnote != () and not (it.together or it.tall) and it.rows.len() > 1
  let (body, last) = if keeps-last { (it.rows.slice(0, -1), cells(it.rows.last())) } else { (it.rows, ()) }
  block(breakable: not it.together, above: 0.9em, below: 0.9em, {
    if it.caption != () { block(sticky: true, below: 0.55em, text(size: 9pt, runs(it.caption))) }
    set text(size: if is-data { 8.5pt * it.scale } else { 9pt })
    set par(leading: 0.45em)
    set table.cell(breakable: it.tall)
    table(
      columns: it.shares.map(share => share * 1fr),
      align: it.columns.map(((_, side)) => horizon + (left: left, right: right, center: center).at(side)),
      inset: if it.kind == "signature" { room-to-sign } else { (x: 4pt, y: if is-data { 2.9pt } else { 3.4pt }) },
      // Lines between the columns show which cell a wrapped line belongs to, to a reader and to rfx audit.
      stroke: (x: 0.3pt + rule, y: 0.4pt + rule),
      ..if it.headed { (heading,) },
      ..body.map(cells).flatten(),
      ..if it.footnote != () {
        let look = (colspan: count, align: left, inset: (x: 0pt, top: 5pt, bottom: 0pt), stroke: (x: none, bottom: none))
        (table.footer(repeat: false, ..last, table.cell(..look, small(runs(it.footnote)))),)
      },
    )
  })
}

#let write(it) = {
  set text(lang: it.language)
  let body = runs(it.runs)
  if it.style == "small" { par(small(body)) }
  else if it.style == "bullet" { list(text(size: 9.5pt, body)) }
  else if it.style == "quote" { block(stroke: (left: 2pt + rule), inset: (left: 9pt, y: 3pt), body) }
  else if it.style == "verdict" { block(width: 100%, fill: shade, stroke: 0.6pt + ink, inset: 7pt, body) }
  else if it.style == "alert" { block(width: 100%, stroke: 2pt + rgb("#9b1c1c"), inset: 7pt, body) }
  else { par(body) }
}

#set page(
  width: doc.page.at(0) * 1mm,
  height: doc.page.at(1) * 1mm,
  margin: (x: doc.margin * 1mm, y: (doc.margin + 2) * 1mm),
  // The first page of a part has the letterhead instead.
  header: context if query(<part>).all(part => part.location().page() != here().page()) {
    let sides = (words(doc.reference), pad(left: 1em, words(doc.lab)))
    small(grid(columns: (auto, auto), column-gutter: 1fr, align: (left, right), ..sides))
  },
  footer: context small[#doc.status #h(1fr) Page #here().page() of #counter(page).final().first()],
)

#let title-block(rules) = {
  if doc.lab != "" or doc.address != "" or doc.logo != none {
    grid(
      columns: (auto, 1fr), align: (left + horizon, right + horizon), gutter: 1em,
      if doc.logo != none { image(bytes(doc.logo.at(0)), width: doc.logo.at(1) * 1mm, alt: "Logo") },
      {
        text(size: 12pt, fill: ink, weight: "bold", words(doc.lab))
        if doc.address != "" { linebreak(); small(words(doc.address)) }
      },
    )
  }
  block(width: 100%, stroke: (bottom: 1.2pt + ink), inset: (top: 2pt, bottom: 7pt), {
    text(size: 19pt, weight: "bold", fill: ink, doc.title)
    block(above: 0.8em, text(size: 12.5pt, words(doc.subject)))
    if rules != "" { block(above: 0.7em, text(size: 9.5pt, fill: faint, words(rules))) }
  })
}

#let section((title, starts-page, blocks)) = {
  if starts-page { pagebreak(weak: true) }
  heading(level: 1, title)
  for (kind, it) in blocks {
    if kind == "table" { tabulate(it) }
    else if kind == "paragraph" { block(width: 100%, sticky: it.sticky, spacing: if it.style == "bullet" { 0.65em } else { 0.9em }, write(it)) }
    else {
      block(breakable: false, above: 1.1em, below: 1.1em, {
        image(bytes(it.svg), format: "svg", width: 100%, alt: it.alt)
        block(above: 0.4em, text(size: 9pt, runs(it.caption)))
      })
    }
  }
}

#for (rules, sections) in doc.parts {
  pagebreak(weak: true)
  [#metadata(none) <part>]
  title-block(rules)
  for each in sections { section(each) }
}
