using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public sealed class LabelMapTests
{
    private static readonly LabelScheme There = Scheme("low mid high", "hr legal");

    [Fact]
    public void NamesGoToTheSameNamesWhateverTheirNumbers()
    {
        LabelScheme here = Scheme("lowest low extra MID high", "finance legal hr");
        Assert.Equal("MID:hr", here.Format(MapTo(here).Map(There.Parse("mid:hr"))));
        Assert.Equal("s9:c7", here.Format(MapTo(here).Map(There.Parse("s9:c7"))));
    }

    [Theory]
    [InlineData("low high", "hr legal", "mid", "lacks the level 'mid'")]
    [InlineData("low mid high", "hr", "low:legal", "lacks the category 'legal'")]
    [InlineData("low high mid", "hr legal", "high", "differently")]
    [InlineData("low mid high", "hr legal finance", "low:c2", "means something else")]
    public void ALabelThatWouldChangeItsMeaningIsRefused(string levels, string categories, string label, string message)
    {
        LabelMap map = MapTo(Scheme(levels, categories));
        Assert.Contains(message, Assert.Throws<InputException>(() => map.Map(There.Parse(label))).Message);
        Assert.Equal(Label.Create(0, [0]), map.Map(There.Parse("low:hr")));
    }

    [Fact]
    public void TwoNamesMayNotBecomeOne()
    {
        var here = new LabelScheme([new(0, "low"), new(1, "mid") { Aliases = ["high"] }], [new(0, "hr") { Aliases = ["legal"] }]);
        Assert.Throws<InputException>(() => MapTo(here).Map(There.Parse("high")));
        Assert.Throws<InputException>(() => MapTo(here).Map(There.Parse("low:legal")));
    }

    [Fact]
    public void ACeilingOnlyNarrows()
    {
        LabelScheme here = Scheme("low mid top", "finance hr");
        Assert.Equal("mid:hr", here.Format(MapTo(here).MapCeiling(There.Parse("high:hr,legal"))));
        Assert.Equal(Label.Top, MapTo(here).MapCeiling(Label.Top));
    }

    private static LabelScheme Scheme(string levels, string categories) => new(Names(levels), Names(categories));

    private static IEnumerable<LabelName> Names(string names) => names.Split(' ').Select((name, number) => new LabelName(number, name));

    private static LabelMap MapTo(LabelScheme here)
    {
        var names = ArchivedScheme.Of(There, []);
        return new LabelMap(names.Levels, names.Categories, here);
    }
}
