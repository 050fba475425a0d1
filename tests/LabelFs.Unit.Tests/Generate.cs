using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

/// <summary>Seeded inputs for property tests.</summary>
internal static class Generate
{
    public static T OneOf<T>(this Random random, params T[] choices) => choices[random.Next(choices.Length)];

    /// <summary>Mostly from a small corner of the lattice, so that labels are often comparable.</summary>
    public static Label NextLabel(this Random random, int categories = Label.CategoryCount) => Label.Create(
        random.OneOf(0, 1, 2, 3, random.Next(Label.LevelCount)),
        Enumerable.Range(0, random.Next(4)).SelectMany(_ =>
            Enumerable.Range(random.OneOf(0, 1, 3, 62, random.Next(categories)), random.OneOf(1, 1, 2, 5)).Where(number => number < categories)));

    /// <summary>Requires that the parser either accepts each damaged sample or refuses it with a printable message, and does both.</summary>
    public static void Damage(int rounds, string[] samples, Action<string> parse)
    {
        string[] pieces =
        [
            .. "\"'[]{}=.,:;#-+/\\@ \t\n\0\u001b09sScCmMTZé\u00a0\u202e\ud800".Select(c => c.ToString()),
            "..", "[[", "]]", "\"\"\"", "99999999999999999999", "-1", "true", "1e9", "\\u", "\\x0", "everything",
        ];
        var random = new Random(1);
        int refused = 0;
        for (int round = 0; round < rounds; round++)
        {
            string text = random.OneOf(samples);
            for (int edits = random.Next(1, 4); edits > 0; edits--)
            {
                int at = random.Next(text.Length + 1), from = random.Next(text.Length + 1);
                string added = random.OneOf("", random.OneOf(pieces), random.OneOf(pieces), text.Substring(from, random.Next(Math.Min(30, text.Length - from) + 1)));
                text = text[..at] + added + text[Math.Min(text.Length, at + random.OneOf(0, 1, 3))..];
            }
            Exception error = Record.Exception(() => parse(text));
            Assert.True(error is null or InputException, $"{FileText.Escape(text)}\n{error}");
            Assert.False(error?.Message.Any(c => char.IsControl(c) && c != '\n') ?? false, error?.Message);
            refused += error is null ? 0 : 1;
        }
        Assert.InRange(refused, 1, rounds - 1);
    }
}
