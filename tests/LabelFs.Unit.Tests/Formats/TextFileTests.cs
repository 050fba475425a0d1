using System.Text;
using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class TextFileTests
{
    [Theory]
    [InlineData("utf-8", "ab\né\n")]
    [InlineData("utf-8", "\uFEFFab\r\né\r\n\u001A")]
    [InlineData("utf-8", "ab\ré\r")]
    [InlineData("utf-16", "\uFEFFab\r\né\r\n")]
    [InlineData("utf-16", "ab\né\n")]
    [InlineData("utf-16BE", "\uFEFFab\né\n")]
    [InlineData("utf-16BE", "ab\né\n")]
    [InlineData("utf-32", "\uFEFFab\né\n")]
    public void GivesTheSameTextHoweverItWasSaved(string encoding, string saved) =>
        Assert.Equal("ab\né\n", TextFile.Decode(Encoding.GetEncoding(encoding).GetBytes(saved)));

    [Theory]
    [InlineData("610A62E90A", "line 2 is not valid UTF-8")]
    [InlineData("FFFE610062", "cut short")]
    [InlineData("504B030414", "spreadsheet")]
    [InlineData("6162630A00", "line 2 has a zero byte")]
    public void RefusesToGuess(string hex, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => TextFile.Decode(Convert.FromHexString(hex))).Message);

    [Theory]
    [InlineData("/dev/zero", "larger than the limit of 1 KiB")]
    [InlineData("/", "it is a directory")]
    [InlineData("/no/such\nfile", @"cannot read /no/such\x0afile: no such file")]
    public void SaysWhyAFileCannotBeRead(string path, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => TextFile.Read(path, 1024)).Message);

    [Fact]
    public void SurvivesMalformedBytes() =>
        Generate.Damage(2000, ["ÿþa\0b\0", "ï»¿abc", "þÿ\0a"], text => TextFile.Decode(Encoding.Latin1.GetBytes(text)));
}
