using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class PolicyChangeTests
{
    private const string Names = "levels = { low = 0, mid = 1, high = 2 }\ncategories = { a = 0, b = 1 }\nintegrity.levels = { signed = 1 }";

    [Theory]
    [InlineData("high = 2", "high = 2, top = 9", null)]
    [InlineData("b = 1", "b = 1, c = 7", null)]
    [InlineData(", b = 1", "", null)]
    [InlineData("high = 2", "high = 5", null)]
    [InlineData("mid = 1", "middle = { number = 1, aliases = ['mid'] }", null)]
    [InlineData("a = 0", "a = { number = 0, enabled = false }", null)]
    [InlineData("mid = 1", "middle = 1", "level 'mid' (number 1) is gone")]
    [InlineData("mid = 1, high = 2", "mid = 2, high = 1", "level 'mid' moves from number 1 to 2")]
    [InlineData("a = 0, b = 1", "a = 1, b = 0", "the label mid:a,c7 is in use")]
    [InlineData("signed = 1", "signed = 2", "integrity level 'signed' moves")]
    public void NamesInUseKeepTheirNumbers(string before, string after, string cause)
    {
        Label[] inUse = [Label.Top, Label.Create(1, [0, 7])];
        AssertConflict(cause, PolicyChange.Conflict(Policy(Names), Policy(Names.Replace(before, after)), inUse, [Label.Create(1, [])]));
    }

    [Theory]
    [InlineData("free", "free", "low..low", null)]
    [InlineData("free", "frozen", "low..high", null)]
    [InlineData("raise-only", "raise-only", "high..high:a", null)]
    [InlineData("raise-only", "raise-only", "low..high", "may only rise")]
    [InlineData("raise-only", "raise-only", "mid..mid:a", "may only rise")]
    [InlineData("frozen", "frozen", "mid..high", null)]
    [InlineData("frozen", "frozen", "mid..high:a", "frozen")]
    [InlineData("frozen", "free", "mid..high", "cannot be loosened")]
    public void LimitsFollowTheirRuleWhileMounted(string rule, string nextRule, string nextLimits, string cause)
    {
        SitePolicy current = Policy($"{Names}\nlimit_change = '{rule}'\nlimits = 'mid..high'");
        SitePolicy next = Policy($"{Names}\nlimit_change = '{nextRule}'\nlimits = '{nextLimits}'");
        AssertConflict(cause, PolicyChange.Conflict(current, next, [], []));
        AssertConflict(next.Limits.Low == Label.Lowest ? "only while the volume is mounted" : null, PolicyChange.Conflict(current, next, [], [], mounted: false));
    }

    private static SitePolicy Policy(string toml) => PolicyFile.Parse("format = 1\n" + toml, IAccounts.Numeric);

    private static void AssertConflict(string cause, string conflict)
    {
        Assert.Equal(cause is null, conflict is null);
        Assert.Contains(cause ?? "", conflict ?? "");
    }
}
