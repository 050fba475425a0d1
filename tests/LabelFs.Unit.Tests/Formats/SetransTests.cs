using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class SetransTests
{
    private const string Sample = """
        # An example site
        s0=Open
        s4 = Close Hold  # a comment
        s4="CH"
        s4=close   hold
        s4:c2=Orchard
        s4:c3=Close Hold Quarry
        s9:c0.c99=SiteHigh
        s0-s4:c2=Open-Close Hold:Orchard
        s1=
        """;

    [Theory]
    [InlineData("ch", "s4..s4", "Close Hold")]
    [InlineData("orchard", "s4:c2..s4:c2", "Close Hold:Orchard")]
    [InlineData("open:orchard", "s0:c2..s0:c2", "Open:Orchard")]
    [InlineData("Close Hold Quarry", "s4:c3..s4:c3", "Close Hold:c3")]
    [InlineData("SiteHigh", "s9:c0.c99..s9:c0.c99", "s9:c0,c1,Orchard,c3.c99")]
    [InlineData("Open-Close Hold:Orchard", "s0..s4:c2", "Close Hold:Orchard")]
    public void EveryNameKeepsItsMeaning(string name, string numeric, string high)
    {
        Setrans result = Setrans.Convert(Sample);
        SitePolicy policy = PolicyFile.Parse(result.Toml, IAccounts.Numeric);
        LabelRange range = policy.Labels.ParseRange(name);
        Assert.Equal((numeric, high), (LabelScheme.Numeric.Format(range), policy.Labels.Format(range.High)));
        Assert.True(policy.Limits.Contains(range));
        Assert.Empty(result.NotTaken);
    }

    [Theory]
    [InlineData("Domain=Example", "the keyword Domain")]
    [InlineData("Include=/etc/more.conf", "other files are not read")]
    [InlineData("~c200=North", "modifiers")]
    [InlineData("c0!c1", "constraints")]
    [InlineData("s300=Far", "the highest is s255")]
    [InlineData("s1 Name", "not of the form")]
    public void NamesEachLineThatItDoesNotTake(string line, string cause)
    {
        string message = Assert.Single(Setrans.Convert($"s0=Open\n{line}\n").NotTaken);
        Assert.StartsWith($"line 2: '{line}'", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData("# nothing", "no line of the form")]
    [InlineData("s0=Open\ns1=OPEN\ns2=Shut", "line 2: 'OPEN' would stand for both")]
    [InlineData("s0=Open\ns1:c1,c2=X\ns2:c1,c2=X", "line 3: the alias 'X'")]
    public void RefusesANameWithTwoMeanings(string text, string cause) => Assert.Contains(cause, Assert.Throws<InputException>(() => Setrans.Convert(text)).Message);

    [Fact]
    public void SurvivesMalformedText() => Generate.Damage(1000, [Sample], text => Setrans.Convert(text));
}
