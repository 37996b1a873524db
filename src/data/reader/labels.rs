//! Picks out the rows whose label stands out, which [`TotalsDetector`](super::TotalsDetector) then tests by arithmetic.

use std::collections::HashMap;

use super::Record;
use super::number::DecimalMark;

/// These find a total among labels that are all words. Among numbers, codes or dates, any word stands out.
const SUM_WORDS: &str = "total totals subtotal subtotals grandtotal sum overall σ ∑ summe gesamt gesamtsumme \
    insgesamt zwischensumme teilsumme ergebnis gesamtergebnis somme totaux soustotal suma totales \
    totale subtotale somma soma totais totaal subtotaal eindtotaal som summa totalt totalsumma delsumma ialt samtals \
    yhteensä kokku kopā razem ogółem łącznie celkem součet spolu celkom összesen összeg skupaj ukupno toplam jumlah \
    jumla tổng σύνολο άθροισμα итого итог всего сумма разом усього всього сума общо укупно مجموع المجموع الإجمالي جمع \
    סהכ कुल योग รวม 合計 小計 総計 計 合计 小计 总计 總計 汇总 总和 합계 소계 총계";
/// Means and extremes; and words for a sum that also name a scenario with every change at once.
const OTHER_WORDS: &str = "all zusammen ensemble \
    mean average avg ave median min max minimum maximum lowest highest ø ⌀ mittel mittelwert \
    durchschnitt schnitt moyenne médiane media média promedio mediana mínimo máximo mín máx minimo massimo gemiddelde \
    gemiddeld medel medelvärde genomsnitt gennemsnit gjennomsnitt keskiarvo maks maksimum średnia průměr priemer átlag \
    medie ortalama ratarata μέσος среднее середнє медиана минимум максимум мин макс متوسط المتوسط ממוצע औसत \
    平均 平均値 平均值 中央値 最大 最小 最大値 最小値 最大值 最小值 평균 최대 최소";
/// What programs write for a missing value.
const MISSING: [&str; 8] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", "-", "?"];
/// The usual kind of a column's labels is that of this many rows at the top.
const SAMPLE: usize = 1000;
/// Labels are looked for in this many columns.
const MOST_COLUMNS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum CellKind {
    Missing,
    /// Without a digit.
    Text,
    /// A code or a date, with this many words: none in `P17`, one in `Week 17`.
    Code(usize),
    Number,
}

impl CellKind {
    fn of(cell: &str) -> CellKind {
        if MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell)) {
            CellKind::Missing
        } else if !cell.contains(char::is_numeric) {
            CellKind::Text
        } else if cell.bytes().all(|byte| byte.is_ascii_digit()) || DecimalMark::is_number(cell) {
            CellKind::Number
        } else {
            CellKind::Code(cell.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() >= 3).count())
        }
    }
}

/// How a row's label differs from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// In a way that plain data does too, such as a category that occurs once. It takes the sum of three rows.
    Rare,
    Missing,
    /// It is a word among numbers, codes or dates.
    Unlike,
    /// It has a word such as `Summe` or `Max`.
    Word,
    /// It is such a word, among numbers, codes or dates. That needs no arithmetic.
    Certain,
}

struct LabelColumn {
    index: usize,
    usual: CellKind,
    /// How often each label occurs, if at least half of them repeat.
    categories: Option<HashMap<String, usize>>,
    /// The last that had the usual kind.
    previous: String,
}

/// Compares each row's labels with those of the others.
pub(crate) struct LabelClassifier {
    columns: Vec<LabelColumn>,
    first_value: usize,
    /// Whether rows have free names. Scenarios do: `both` may well follow `plan 1` and `plan 2`, and `max` follow `min`.
    free_names: bool,
    /// With whether each means a sum.
    words: HashMap<&'static str, bool>,
}

impl LabelClassifier {
    /// The labels are in these `columns`, and the values from the column `first_value` on. `rows` are those at the top.
    pub(crate) fn new(
        rows: &mut dyn Iterator<Item = Record>,
        columns: &[usize],
        first_value: usize,
        free_names: bool,
    ) -> LabelClassifier {
        let mut words = HashMap::new();
        for (list, means_sum) in [(SUM_WORDS, true), (OTHER_WORDS, false)] {
            for word in list.split_whitespace() {
                words.insert(word, means_sum);
            }
        }
        let mut labels = LabelClassifier { columns: Vec::new(), first_value, free_names, words };
        let sample: Vec<Record> = rows.take(SAMPLE).collect();
        for &index in columns.iter().take(MOST_COLUMNS) {
            let (mut kinds, mut counts, mut repeated) = (Vec::new(), HashMap::new(), 0);
            for row in &sample {
                let cell = row.cell(index);
                if labels.word(cell).is_some() {
                    continue;
                }
                // Numbers and codes count twice, since a short table can have as many rows of totals as of data.
                let kind = CellKind::of(cell);
                let weight = if kind > CellKind::Text { 2 } else { 1 };
                match kinds.iter_mut().find(|(_, known)| *known == kind) {
                    Some((count, _)) => *count += weight,
                    None => kinds.push((weight, kind)),
                }
                let count = counts.entry(cell.to_owned()).or_insert(0);
                *count += 1;
                repeated += usize::from(*count == 2);
            }
            // A column of units may say `min` in every row.
            let Some(&(_, usual)) = kinds.iter().max() else { continue };
            let categories = (2 * repeated >= counts.len()).then_some(counts);
            labels.columns.push(LabelColumn { index, usual, categories, previous: String::new() });
        }
        labels
    }

    /// If the cell has a word for a total: whether that is all of it, and whether it means a sum.
    fn word(&self, cell: &str) -> Option<(bool, bool)> {
        if !cell.contains(|c: char| c.is_alphabetic() || !c.is_ascii()) {
            return None;
        }
        let cell = cell.to_lowercase();
        let parts = || cell.split(|c: char| c.is_whitespace() || c.is_ascii_punctuation() || c == '：');
        if let Some(&sum) = self.words.get(parts().collect::<String>().as_str()) {
            return Some((true, sum));
        }
        // In a longer label, short words such as `all` and `min` mostly mean something else.
        parts().filter(|part| part.len() > 3 || *part == "sum").find_map(|part| Some((false, *self.words.get(part)?)))
    }

    fn is_certain(&self, usual: CellKind, means_sum: bool) -> bool {
        match usual {
            CellKind::Number => means_sum || !self.free_names,
            CellKind::Code(_) => means_sum && !self.free_names,
            CellKind::Missing | CellKind::Text => false,
        }
    }

    /// How the next row's label stands out, if it does.
    pub(crate) fn of(&mut self, row: &Record) -> Option<Label> {
        let mut found = None;
        // After an id of its own, a row's other cells are no label. After some other ordinary cell they may be none.
        let (mut has_id, mut has_cell) = (false, false);
        for position in 0..self.columns.len() {
            let column = &self.columns[position];
            let (cell, usual) = (row.cell(column.index), column.usual);
            let kind = CellKind::of(cell);
            match self.word(cell) {
                Some((true, sum)) if !has_cell && self.is_certain(usual, sum) => return Some(Label::Certain),
                // pandas numbers a row of totals like any other.
                Some((true, true)) => return Some(Label::Word),
                Some((_, sum)) if !has_id && (sum || !self.free_names) => return Some(Label::Word),
                _ => {}
            }
            let leads = position == 0 || column.index < self.first_value;
            let unlike = match (usual, kind) {
                (CellKind::Missing, _) => false,
                (_, CellKind::Missing) => true,
                (CellKind::Number, CellKind::Code(words)) => words > 0,
                (CellKind::Number, CellKind::Text) => true,
                _ if self.free_names => false,
                (CellKind::Code(usual), CellKind::Code(words)) => words > usual,
                (CellKind::Code(_), CellKind::Text) => true,
                _ => cell.ends_with([':', '：']) && !column.previous.ends_with([':', '：']),
            };
            let rare =
                kind == CellKind::Text && column.categories.as_ref().is_some_and(|counts| counts.get(cell) < Some(&2));
            if !has_id && matches!(found, None | Some(Label::Rare)) {
                if unlike && !has_cell && (leads || kind != CellKind::Missing) {
                    found = Some(if kind == CellKind::Missing { Label::Missing } else { Label::Unlike });
                } else if (unlike || rare) && !self.free_names {
                    found = Some(Label::Rare);
                }
            }
            if kind == usual && cell != column.previous {
                let counts_on = cell.parse::<u64>().is_ok_and(|id| column.previous.parse() == Ok(id.wrapping_sub(1)));
                has_id |= counts_on || matches!(kind, CellKind::Code(_));
                has_cell |= kind != CellKind::Missing;
                cell.clone_into(&mut self.columns[position].previous);
            }
        }
        found
    }
}
