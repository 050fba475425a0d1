using System.Text;
using CsCheck;
using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public sealed class MarkedDocumentTests
{
    private static readonly MarkingFields Fields = new("SECRET//HR", "secret:hr", "/plans/a.txt", "alice", DateTimeOffset.UnixEpoch, "office");

    [Fact]
    public void WhateverTheTextEveryPageHasItsMarkingAndNothingElseIsOutsideTheMargin()
    {
        string[] pieces = ["\f", "\n", "\r", "\r\n", "\b", "\t", "\e[2J", "\u009b", "\u202e", "\u2028", "\v", "\0", "PUBLIC", "    ", "漢字", new('x', 90), new('\n', 70)];
        Gen<byte[]> piece = Gen.OneOf(Gen.OneOfConst(pieces).Select(text => Encoding.UTF8.GetBytes(text)), Gen.Byte.Array[0, 4]);
        Gen.Select(piece.Array[0, 60], Gen.Int[48, 132]).Sample((parts, width) =>
        {
            string[][] pages = Pages(new MarkedDocument(MarkingTemplate.Default, Fields, width), [.. parts.SelectMany(part => part)]);
            Assert.All(pages, page => Assert.Equal(["SECRET//HR", "SECRET//HR"], new[] { page[0].Trim(), page[^1].Trim() }));
            Assert.All(pages[1..^1], page =>
            {
                Assert.Equal(MarkedDocument.PageLength, page.Length);
                Assert.All(page[2..^2], line => Assert.True(line is "" or ['|' or '+', ..], line));
                Assert.All(page, line => Assert.DoesNotContain(line, c => char.IsControl(c) || c is '\u202e' or '\u2028'));
                Assert.All(page, line => Assert.InRange(line.Length + line.Count(c => c is '漢' or '字'), 0, width));
            });
        }, seed: "0000000000a1", iter: 300, threads: 1);
    }

    [Fact]
    public void TextIsKeptAndAFormFeedStartsAMarkedPage()
    {
        var template = new MarkingTemplate { Banner = "", Header = "{marking} {label} {printer}", Footer = "{user} {date} {page}/{pages}" };
        string[][] pages = Pages(new MarkedDocument(template, Fields, 40), Encoding.UTF8.GetBytes($"\uFEFFa\tb\\\r\n\f\fc\rd{new string('e', 40)}\f"));
        Assert.Equal(["SECRET//HR secret:hr office", "| a       b\\", "alice 1970-01-01 00:00 UTC 1/2"], pages[0].Where(line => line != ""));
        Assert.Equal([$"| c\\x0dd{new string('e', 32)}", "+ eeeeeeee"], pages[1][2..4]);
        Assert.Equal(2, pages.Length);
    }

    [Fact]
    public void AFileNameIsNeitherAFieldNorALineOfItsOwn()
    {
        MarkingFields fields = Fields with { File = $"/{{user}}\f\n{new string(' ', 50)}PUBLIC" };
        string[] page = Pages(new MarkedDocument(MarkingTemplate.Default, fields, 48), [])[1];
        Assert.Equal("/{user}", page[1]);
        Assert.Matches(@"^\+ +PUBLIC$", page[2]);
    }

    [Fact]
    public void ALongMarkingWrapsAndIsNeverCut()
    {
        string marking = "SECRET//" + string.Join('/', Enumerable.Range(0, 30).Select(number => $"C{number}"));
        string[] page = Pages(new MarkedDocument(MarkingTemplate.Default, Fields with { Marking = marking }, 40), [])[1];
        Assert.StartsWith(marking, string.Concat(page).Replace("+ ", "", StringComparison.Ordinal), StringComparison.Ordinal);
    }

    [Fact]
    public void WhatCannotBeMarkedIsRefused()
    {
        var crowded = new MarkedDocument(MarkingTemplate.Default, Fields with { Marking = new string('S', 600) }, 20);
        Assert.Contains("does not fit", Assert.Throws<InputException>(() => crowded.Render("a"u8)).Message);
        byte[] endless = Encoding.ASCII.GetBytes(string.Concat(Enumerable.Repeat("a\f", MarkedDocument.MaxPages + 1)));
        Assert.Contains("10000 pages", Assert.Throws<InputException>(() => new MarkedDocument(MarkingTemplate.Default, Fields, 80).Render(endless)).Message);
    }

    private static string[][] Pages(MarkedDocument document, byte[] text) =>
        [.. Encoding.UTF8.GetString(document.Render(text)).Split('\f').Select(page => page[..^1].Split('\n'))];
}
