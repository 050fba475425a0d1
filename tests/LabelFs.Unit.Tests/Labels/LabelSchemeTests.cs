using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class LabelSchemeTests
{
    private static readonly LabelScheme Corporate = Preset("corporate");

    [Theory]
    [InlineData("corporate", "secret", "s3", "secret")]
    [InlineData("corporate", " SECRET : Legal , hr,hr ", "s3:c0,c1", "secret:hr,legal")]
    [InlineData("corporate", "s3:c0,c4.c9", "s3:c0,c4.c9", "secret:hr,c4.c9")]
    [InlineData("corporate", "S200 : C2 . C5", "s200:c2.c5", "s200:finance,engineering,c4,c5")]
    [InlineData("corporate", "s255:c0.c1023", "s255:c0.c1023", "everything")]
    [InlineData("government", "Top  Secret:nato", "s4:c1", "top-secret:nato")]
    [InlineData("government", "ts", "s4", "top-secret")]
    [InlineData("government", "S", "s3", "secret")]
    [InlineData("tlp", "tlp : amber", "s2", "amber")]
    [InlineData("tlp", "TLP:AMBER+STRICT", "s3", "amber-strict")]
    [InlineData("tlp", "TLP:WHITE:c7", "s0:c7", "clear:c7")]
    public void ReadsEverySpellingAndWritesOne(string preset, string typed, string numeric, string canonical)
    {
        Label label = Preset(preset).Parse(typed);
        Assert.Equal(numeric, label.ToString());
        Assert.Equal(canonical, Preset(preset).Format(label));
    }

    [Theory]
    [InlineData("secert", "unknown level 'secert': did you mean 'secret'?")]
    [InlineData("conf", "did you mean 'confidential'?")]
    [InlineData("secret:legl", "unknown category 'legl': did you mean 'legal'?")]
    [InlineData("zebra", "use one of public, internal, confidential, secret")]
    [InlineData("secret,hr", "did you mean 'secret:hr'?")]
    [InlineData("secret:hr:legal", "did you mean 'secret:hr,legal'?")]
    [InlineData("hr", "'hr' is a category")]
    [InlineData("", "has no level")]
    [InlineData("secret:", "a category is missing")]
    [InlineData("s256", "the highest is s255")]
    [InlineData("s0:c1024", "the highest is c1023")]
    [InlineData("s0:c9.c4", "run backwards")]
    [InlineData("public..secret", "is a range")]
    public void NamesWhatIsWrong(string typed, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Corporate.Parse(typed)).Message);

    [Theory]
    [InlineData("public .. secret:hr", "public..secret:hr")]
    [InlineData("secret..", "secret..everything")]
    [InlineData("..internal", "public..internal")]
    [InlineData("internal", "internal..internal")]
    [InlineData("s0:c4.c6..s3:c4.c9", "public:c4.c6..secret:c4.c9")]
    [InlineData("s0-s2:c0.c1", "public..confidential:hr,legal")]
    public void ReadsRanges(string typed, string canonical) => Assert.Equal(canonical, Corporate.Format(Corporate.ParseRange(typed)));

    [Theory]
    [InlineData("secret..public", "public does not dominate secret")]
    [InlineData("public:hr..secret", "is empty")]
    [InlineData("public..internal..secret", "more than two ends")]
    public void RefusesImpossibleRanges(string typed, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Corporate.ParseRange(typed)).Message);

    [Fact]
    public void MarkingsAreForPrint()
    {
        Assert.Equal("SECRET//HR/LEGAL", Corporate.Marking(Corporate.Parse("secret:legal,hr")));
        Assert.Equal("TLP:AMBER", Preset("tlp").Marking(Label.Create(2, [])));
    }

    [Fact]
    public void HighestIsTheTopLevelWithAllNamedCategories() => Assert.Equal("s3:c0.c3", Corporate.Highest.ToString());

    [Fact]
    public void AWholeNameWinsOverSplittingButMayNotHideCanonicalOutput()
    {
        LabelName[] categories = [new(0, "amber")];
        LabelName amber = new(2, "high") { Marking = "TLP:AMBER" };
        var scheme = new LabelScheme([new(0, "low") { Aliases = ["tlp"] }, amber], categories);
        Assert.Equal("s2", scheme.Parse("tlp:amber").ToString());
        Assert.Contains("would hide the label tlp:amber", Assert.Throws<InputException>(() => new LabelScheme([new(0, "tlp"), amber], categories)).Message);
    }

    [Fact]
    public void IntegrityHasSixtyFourCategories()
    {
        LabelScheme integrity = new SitePolicy().Integrity;
        Assert.Equal("s255:c63", integrity.Parse("s255:c63").ToString());
        Assert.Contains("the highest is c63", Assert.Throws<InputException>(() => integrity.Parse("s0:c64")).Message);
    }

    [Fact]
    public void WhatIsWrittenReadsBack()
    {
        var random = new Random(1);
        foreach (LabelScheme scheme in Presets.Names.Select(Preset).Append(LabelScheme.Numeric))
        {
            for (int i = 0; i < 500; i++)
            {
                Label label = random.NextLabel();
                var range = new LabelRange(label, random.OneOf(Label.Top, label.Join(random.NextLabel())));
                Assert.Equal(label, scheme.Parse(scheme.Format(label).ToUpperInvariant()));
                Assert.Equal(label, scheme.Parse(label.ToString()));
                Assert.Equal(range, scheme.ParseRange(scheme.Format(range)));
            }
        }
    }

    [Fact]
    public void SurvivesMalformedText() =>
        Generate.Damage(5000, ["secret:hr,legal", "s3:c0,c4.c9", "public..secret:hr", "s0-s3:c1"], text => Corporate.ParseRange(text));

    private static LabelScheme Preset(string name) => PolicyFile.Parse(Presets.Text(name), IAccounts.Numeric).Labels;
}
