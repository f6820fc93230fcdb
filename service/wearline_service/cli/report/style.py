"""The style sheet of a page."""

STYLE = """
:root { color-scheme: light; }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 66rem; padding: 1.5rem 1rem 3rem; color: #1c2430;
  background: #fff; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.2; }
h2 { margin: 2rem 0 .75rem; padding-bottom: .2rem; font-size: 1.15rem;
  border-bottom: 1px solid #d5dae1; }
h3 { margin: 0 0 .25rem; font-size: 1rem; }
h4 { margin: .4rem 0; font-size: 1rem; font-weight: 600; }
p { margin: .4rem 0; }
header p, figcaption, footer, .rest { color: #515b68; font-size: .9rem; }
footer { margin-top: 2.5rem; }
nav a { color: #0b6aa8; }
nav { float: right; font-size: .9rem; }
#trust, #summary, #warnings { margin-top: 1rem; padding: .7rem 1rem; border-left: .3rem solid; }
#summary { border-color: #0b6aa8; background: #edf5fb; }
#summary p:first-child { font-size: 1.2rem; font-weight: 600; line-height: 1.35; }
#trust { border-color: #6b7480; background: #f4f5f7; font-size: .9rem; }
#trust.doubtful, #warnings { border-color: #d99400; background: #fdf6e4; }
#trust h2, #warnings h2 { margin: 0; border: 0; font-size: 1rem; }
#trust ul, #warnings ul { margin: .2rem 0; padding-left: 1.2rem; }
.plots { display: grid; gap: 1.75rem 2.5rem;
  grid-template-columns: repeat(auto-fill, minmax(min(100%, 24rem), 1fr)); }
figure { margin: 0; max-width: 34rem; }
svg { display: block; width: 100%; height: auto; stroke-linejoin: round; }
.table { margin: .6rem 0 1.4rem; overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums;
  overflow-wrap: normal; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e6e9ed; text-align: right; }
td { white-space: nowrap; }
thead th { border-color: #6b7480; vertical-align: bottom; }
tbody th { min-width: 6rem; font-weight: 400; }
tbody tr:nth-child(even) { background: #f7f8fa; }
.words { text-align: left; }
tr > :first-child { padding-left: 0; text-align: left; }
@media (max-width: 32rem) {
  table { font-size: .8rem; }
  th, td { padding: .2rem .35rem; }
  tbody th { min-width: 0; }
}
@page { margin: 14mm 14mm 16mm;
  @bottom-right { content: counter(page) " of " counter(pages); font: 8pt sans-serif; } }
@media print {
  html { font-size: 9.5pt; }
  nav { display: none; }
  body { max-width: none; padding: 0; print-color-adjust: exact; }
  .plots { grid-template-columns: 1fr 1fr; gap: 1rem; }
  h2 { margin: 1.1rem 0 .5rem; }
  figure, tr, .short, #summary, #trust { break-inside: avoid; }
  h2, h4 { break-after: avoid; }
  footer { margin-top: 1rem; break-before: avoid; }
  .table { margin-bottom: .8rem; overflow: visible; }
  table, figcaption { font-size: 8pt; }
  #action .short table { font-size: 9pt; }
  th, td { padding: .15rem .45rem; white-space: normal; }
}
"""
