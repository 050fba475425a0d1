using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class PrivilegeSetTests
{
    [Fact]
    public void NamesAreCanonicalAndReadBack()
    {
        PrivilegeSet set = Parse(" Manage:payroll, WRITE-DOWN ,admin,manage:99,admin");
        Assert.Equal("admin,write-down,manage:payroll,manage:99", string.Join(',', set.Names(AcdSamples.Accounts)));
        Assert.Equal(set, PrivilegeSet.Parse(set.ToString(), IAccounts.Numeric));
    }

    [Fact]
    public void ManagedGroupsComeAndGoOneByOne()
    {
        PrivilegeSet left = Parse("audit,manage:acct").Union(Parse("manage:payroll")).Except(Parse("manage:acct"));
        Assert.True(left.Manages(AcdSamples.Payroll) && left.Has(Privilege.Manage | Privilege.Audit));
        Assert.False(left.Manages(AcdSamples.Acct));
        Assert.Equal(PrivilegeSet.Of(Privilege.Audit), left.Except(Parse("manage:payroll")));
    }

    [Theory]
    [InlineData("admn", "unknown privilege 'admn'")]
    [InlineData("manage", "manage:GROUP")]
    [InlineData("manage:zed", "unknown group 'zed'")]
    public void UnknownNamesAreRefused(string text, string message) => Assert.Contains(message, Assert.Throws<InputException>(() => Parse(text)).Message);

    private static PrivilegeSet Parse(string text) => PrivilegeSet.Parse(text, AcdSamples.Accounts);
}
