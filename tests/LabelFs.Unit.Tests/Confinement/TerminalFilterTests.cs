using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;
using CsCheck;
using LabelFs.Cli;

namespace LabelFs.Unit.Tests;

public sealed partial class TerminalFilterTests
{
    [Theory]
    [InlineData("plain\ttext, grüße 漢字\r\n\a\b")]
    [InlineData("\e[1;38:2::1:2:3mred\e[0m\e[2J\e[3;4H\e[?1049h\e[?25l\e[2 q\e(B\e7\eM\e[!p")]
    [InlineData("\e[6n\e[c\e[>c")]
    public void DrawingPasses(string output) => Assert.Equal(output, Filter(output, answers: true));

    [Theory]
    [InlineData("\e]52;c;aGk=\a")]
    [InlineData("\e]0;title\e\\")]
    [InlineData("\eP$qm\e\\")]
    [InlineData("\e_Ga=T;AAAA\e\\")]
    [InlineData("\e[21t")]
    [InlineData("\e[5i")]
    [InlineData("\e[1;1;1;1;1;1*y")]
    [InlineData("\e[?4$p")]
    [InlineData("\e[?u")]
    [InlineData("\u0005\eZ\e%@\e G")]
    public void AllElseIsDropped(string sequence) => Assert.Equal("ab", Filter($"a{sequence}b", answers: true));

    [Fact]
    public void QuestionsAreDroppedWhenTheAnswerWouldGoToSomeoneElse() => Assert.Equal("", Filter("\e[6n\e[c\e[>c", answers: false));

    [Fact]
    public void AnUnfinishedStringEndsWithItsLine() => Assert.Equal("\nrest", Filter("\e]junk\nrest", answers: true));

    [Fact]
    public void NoBytesInAnyChunksMakeAnythingButTextAndDrawing()
    {
        Gen<byte> next = Gen.OneOf(Gen.OneOfConst("\e\e\e[[]P\\\a\u0018;?1tin\u009d"u8.ToArray()), Gen.Byte);
        next.Array[0, 8].Array[0, 20].Sample(chunks =>
        {
            var filter = new TerminalFilter(answersReachJob: false);
            var output = new ArrayBufferWriter<byte>();
            Array.ForEach(chunks, chunk => filter.Filter(chunk, output));
            Assert.Matches(TextAndDrawing(), new UTF8Encoding(false, throwOnInvalidBytes: true).GetString(output.WrittenSpan));
        }, seed: "0000000000a2", iter: 3000, threads: 1);
    }

    private static string Filter(string text, bool answers)
    {
        var output = new ArrayBufferWriter<byte>();
        new TerminalFilter(answers).Filter(Encoding.UTF8.GetBytes(text), output);
        return Encoding.UTF8.GetString(output.WrittenSpan);
    }

    [GeneratedRegex(@"\A([\a-\x0f]|\P{Cc}|\e\[[0-9;:? !]*[@-~-[cinty]]|\e[78=>DEHMc]|\e[()#].)*\z")]
    private static partial Regex TextAndDrawing();
}
