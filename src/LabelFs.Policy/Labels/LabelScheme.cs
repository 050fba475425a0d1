namespace LabelFs.Policy;

/// <summary>A site's names for levels and categories: turns text into labels and back.</summary>
public sealed class LabelScheme
{
    public const int IntegrityCategoryCount = 64;
    public const int LongestText = 128 * 1024;

    /// <summary>The name of <see cref="Label.Top"/>.</summary>
    public const string Everything = "everything";

    private readonly Dictionary<string, (string Name, LabelRange Range)> _aliases = [];

    /// <param name="aliases">Further names, each for a whole label or range that is written with the names before it.</param>
    public LabelScheme(
        IEnumerable<LabelName> levels,
        IEnumerable<LabelName> categories,
        IEnumerable<(string Name, string Meaning)>? aliases = null,
        bool integrity = false)
    {
        string kind = integrity ? "integrity " : "";
        Levels = new NameTable(kind + "level", 's', Label.LevelCount, levels);
        Categories = new NameTable(kind + "category", 'c', integrity ? IntegrityCategoryCount : Label.CategoryCount, categories);
        foreach (string spelling in Levels.Spellings)
        {
            CheckShadowsNothing(spelling, Only(Label.Create(Levels.Find(spelling)!.Number, [])));
        }
        foreach ((string name, string meaning) in aliases ?? [])
        {
            AddAlias(name, ParseRange(meaning));
        }
        Highest = FindHighest();
    }

    /// <summary>Has no names: reads and writes the stored form.</summary>
    public static LabelScheme Numeric { get; } = new([], []);

    public NameTable Levels { get; }

    public NameTable Categories { get; }

    /// <summary>The top named level with all named categories. Without any names, the top of the lattice.</summary>
    public Label Highest { get; }

    public Label Parse(string text)
    {
        CheckLength(text);
        if (Whole(text) is { } whole)
        {
            return whole.Low == whole.High ? whole.Low : throw NotOneLabel(text);
        }
        return text.Contains("..") ? throw NotOneLabel(text) : Split(text);
    }

    /// <summary>Reads <c>LOW..HIGH</c>, where either end may be left out, one label, or SELinux's <c>s0-s3:c0.c9</c>.</summary>
    public LabelRange ParseRange(string text)
    {
        CheckLength(text);
        if (Whole(text) is { } whole)
        {
            return whole;
        }
        string[] ends = text.Split("..", StringSplitOptions.TrimEntries);
        if (ends.Length == 1 && text.Split('-', StringSplitOptions.TrimEntries) is [var from, var to]
            && Levels.Numbered(from.Split(':')[0]) is not null && Levels.Numbered(to.Split(':')[0]) is not null)
        {
            ends = [from, to];
        }
        if (ends.Length == 1)
        {
            return Only(Split(text));
        }
        if (ends.Length > 2)
        {
            throw new InputException($"the range {Spelling.Quote(text)} has more than two ends: write LOW..HIGH");
        }
        Label low = ends[0].Length == 0 ? Label.Lowest : Parse(ends[0]);
        Label high = ends[1].Length == 0 ? Label.Top : Parse(ends[1]);
        return high.Dominates(low) ? new LabelRange(low, high)
            : throw new InputException($"the range {Spelling.Quote(text)} is empty: {Format(high)} does not dominate {Format(low)}");
    }

    public string Format(Label label) =>
        ReferenceEquals(this, Numeric) ? label.ToString() : label == Label.Top ? Everything : Write(label, name => name.Name, ":", ",");

    public string Format(LabelRange range) => $"{Format(range.Low)}..{Format(range.High)}";

    /// <summary>The form for a page or a banner, such as <c>SECRET//HR/LEGAL</c>.</summary>
    public string Marking(Label label) => Write(label, name => name.Marking, "//", "/");

    private static LabelRange Only(Label label) => new(label, label);

    private static InputException NotOneLabel(string text) => new($"{Spelling.Quote(text)} is a range, and one label is needed here");

    private static void CheckLength(string text)
    {
        if (text.Length > LongestText)
        {
            throw new InputException($"the label is longer than {LongestText} characters");
        }
    }

    private LabelRange? Whole(string text) =>
        Levels.Find(text) is { } level ? Only(Label.Create(level.Number, []))
        : _aliases.TryGetValue(NameTable.Fold(text), out var alias) ? alias.Range
        : NameTable.Fold(text) == Everything ? Only(Label.Top)
        : null;

    // The last colon splits, because a level's marking may hold colons and a category cannot.
    private Label Split(string text)
    {
        int colon = text.LastIndexOf(':');
        string level = colon < 0 ? text : text[..colon];
        if (string.IsNullOrWhiteSpace(level))
        {
            throw new InputException($"the label {Spelling.Quote(text)} has no level: write LEVEL or LEVEL:CATEGORY,CATEGORY");
        }
        int number = Levels.Lookup(level) ?? throw UnknownLevel(text, level);
        return Label.Create(number, colon < 0 ? [] : text[(colon + 1)..].Split(',').SelectMany(item => ParseCategories(item, text)));
    }

    private IEnumerable<int> ParseCategories(string item, string text)
    {
        if (string.IsNullOrWhiteSpace(item))
        {
            throw new InputException($"a category is missing in {Spelling.Quote(text)}: write LEVEL or LEVEL:CATEGORY,CATEGORY");
        }
        if (Categories.Lookup(item) is { } number)
        {
            return [number];
        }
        if (item.Split('.') is not [var from, var to] || Categories.Numbered(from) is not { } first || Categories.Numbered(to) is not { } last)
        {
            throw Categories.Unknown(item);
        }
        return first <= last ? Enumerable.Range(first, last - first + 1)
            : throw new InputException($"the categories {Spelling.Quote(item.Trim())} run backwards: write c{last}.c{first}");
    }

    private InputException UnknownLevel(string text, string level)
    {
        string[] words = NameTable.Fold(text).Split([':', ',', ';', '/', ' '], StringSplitOptions.RemoveEmptyEntries);
        if (words.Length > 1 && Levels.Find(words[0]) is { } meant && words.Skip(1).All(word => Categories.Find(word) is not null))
        {
            return new InputException($"unknown label {Spelling.Quote(text)}: did you mean '{meant.Name}:{string.Join(',', words.Skip(1).Distinct())}'?");
        }
        if (Categories.Find(level) is { } category)
        {
            return new InputException($"'{category.Name}' is a category, and a label starts with a level: write LEVEL:{category.Name}");
        }
        IEnumerable<string> wholeNames = Levels.Spellings.Where(name => name.Contains(':')).Concat(_aliases.Values.Select(alias => alias.Name));
        return Spelling.Nearest(level.Trim(), Levels.Spellings) is null && Spelling.Nearest(text.Trim(), wholeNames) is { } nearest
            ? new InputException($"unknown label {Spelling.Quote(text)}: did you mean '{nearest}'?")
            : Levels.Unknown(level);
    }

    private string Write(Label label, Func<LabelName, string> spell, string afterLevel, string between)
    {
        var parts = new List<string>();
        for (int first = 0; first < Label.CategoryCount; first++)
        {
            if (!label.Has(first))
            {
                continue;
            }
            if (Categories.Find(first) is { } name)
            {
                parts.Add(spell(name));
                continue;
            }
            int last = first;
            while (last + 1 < Label.CategoryCount && label.Has(last + 1) && Categories.Find(last + 1) is null)
            {
                last++;
            }
            parts.Add(last == first ? Categories.Numeric(first) : Categories.Numeric(first) + (last == first + 1 ? between : ".") + Categories.Numeric(last));
            first = last;
        }
        string level = Levels.Find(label.Level) is { } named ? spell(named) : Levels.Numeric(label.Level);
        return parts.Count == 0 ? level : level + afterLevel + string.Join(between, parts);
    }

    private void AddAlias(string name, LabelRange meaning)
    {
        NameTable.CheckSpelling("alias", name, 's', "");
        if (Whole(name) is { } taken && taken != meaning)
        {
            throw new InputException($"the alias '{name}' is already the name of something else");
        }
        CheckShadowsNothing(name, meaning);
        _aliases[NameTable.Fold(name)] = (name, meaning);
    }

    // Whole names win over splitting, so one that reads like canonical output would make that output mean another label.
    private void CheckShadowsNothing(string name, LabelRange meaning)
    {
        if (name.Split(':') is [var level, var categories]
            && Levels.Find(level) is { } found && NameTable.Fold(found.Name) == NameTable.Fold(level)
            && categories.Split(',').All(item => Categories.Find(item) is not null || Categories.Numbered(item.Split('.')[0]) is not null)
            && Only(Split(name)) != meaning)
        {
            throw new InputException($"the name '{name}' would hide the label {Format(Split(name))}");
        }
    }

    private Label FindHighest()
    {
        if (Levels.Names.Count + Categories.Names.Count + _aliases.Count == 0)
        {
            return Label.Create(Levels.Count - 1, Enumerable.Range(0, Categories.Count));
        }
        Label named = Label.Create(Levels.Names.LastOrDefault()?.Number ?? 0, Categories.Names.Select(name => name.Number));
        return _aliases.Values.Select(alias => alias.Range.High == Label.Top ? alias.Range.Low : alias.Range.High)
            .Aggregate(named, (highest, label) => highest.Join(label));
    }
}
